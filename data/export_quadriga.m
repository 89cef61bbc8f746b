function export_quadriga(file, varargin)
%EXPORT_QUADRIGA Save downlink channels of one sector for fdd-precoding.
%   export_quadriga(FILE, NAME, VALUE, ...) runs in MATLAB and Octave. Your own copy of
%   QuaDRiGa (its quadriga_src folder) must be on the path.
%
%   scenario           a name that qd_layout.set_scenario takes    '3GPP_38.901_UMa'
%   use_3GPP_baseline  true follows TR 38.901. false is            false
%                      QuaDRiGa's own model, in which a vertical
%                      antenna sees the two slants almost alike.
%   array              [rows, columns], half a wavelength apart    [1, 32]
%   polarisations      1 (vertical) or 2 (slanted by +/-45 deg)    1
%   carrier_hz         carrier frequency                           2.73e9
%   users              number of users                             10000
%   seed               seed of the random generators               1
%   indoor             share of users indoors, where the scenario  0.8
%                      has any (those ending in _LOS have none)
%   height_m           height of the array                         25
%   distance_m         [nearest, farthest] on the ground           [35, 500]
%   sector_deg         width of the sector, centred on broadside   120
%   subcarriers        their number, centred on the carrier        1
%   spacing_hz         between the subcarriers                     720e3
%   receive_antennas   1 (vertical), or an even number: pairs of   1
%                      a vertical and a horizontal antenna, half
%                      a wavelength apart
%   snapshots          along a straight track in a random          1
%                      direction
%   interval_ms        between the snapshots                       5
%   speed_kmh          one speed, or [slowest, fastest] to draw    3
%                      each user's evenly
%
%   FILE is a MAT file with
%   channels      complex single, path gain included: users x antennas, or, with more than one
%                 subcarrier, receive antenna or snapshot,
%                 users x snapshots x subcarriers x receive antennas x antennas.
%                 Antennas are numbered by polarisation first, then upwards, then sideways.
%   path_gain_db  users x 1, each channel's par.pg_parset
%   position      users x 3, in metres; the array stands above the origin and faces +x
%   speed_kmh     users x 1, zero for a single snapshot
%   settings      the arguments above and QuaDRiGa's version; indoor is the share simulated

settings = struct('scenario', '3GPP_38.901_UMa', 'use_3GPP_baseline', false, ...
    'array', [1, 32], 'polarisations', 1, 'carrier_hz', 2.73e9, 'users', 10000, 'seed', 1, ...
    'indoor', 0.8, 'height_m', 25, 'distance_m', [35, 500], 'sector_deg', 120, ...
    'subcarriers', 1, 'spacing_hz', 720e3, 'receive_antennas', 1, ...
    'snapshots', 1, 'interval_ms', 5, 'speed_kmh', 3);
if nargin < 1 || mod(numel(varargin), 2) ~= 0
    error('Give a file name, then pairs of a name and a value. See: help export_quadriga');
end
file = as_characters(file);
for n = 1:2:numel(varargin)
    name = as_characters(varargin{n});
    if ~ischar(name) || ~isfield(settings, name)
        error('Argument %d is no known name. Choose from: %s.', n + 1, ...
            strjoin(fieldnames(settings)', ', '));
    end
    settings.(name) = as_characters(varargin{n + 1});
end
if ~isnumeric(settings.array) || numel(settings.array) ~= 2
    error('array: give [rows, columns]. For dual polarisation add ''polarisations'', 2.');
end
if ~isequal(settings.polarisations, 1) && ~isequal(settings.polarisations, 2)
    error('polarisations: give 1 or 2.');
end
if ~isscalar(settings.indoor) || ~(settings.indoor >= 0 && settings.indoor <= 1)
    error('indoor: give a share from 0 to 1.');
end
if ~isequal(settings.use_3GPP_baseline, true) && ~isequal(settings.use_3GPP_baseline, false)
    error('use_3GPP_baseline: give true or false.');
end
for name = {'users', 'subcarriers', 'receive_antennas', 'snapshots'}
    value = settings.(name{1});
    if ~is_positive(value, 1) || value ~= round(value)
        error('%s: give a whole number of at least 1.', name{1});
    end
end
if settings.receive_antennas > 1 && mod(settings.receive_antennas, 2) ~= 0
    error('receive_antennas: give 1 or an even number.');
end
if ~is_positive(settings.spacing_hz, 1) || ~is_positive(settings.interval_ms, 1)
    error('spacing_hz and interval_ms: give one positive number each.');
end
if ~is_positive(settings.speed_kmh, 2)
    error('speed_kmh: give one positive speed, or [slowest, fastest].');
end
if isempty(which('qd_layout'))
    error('QuaDRiGa is not on the path. Run addpath on its quadriga_src folder first.');
end

if exist('OCTAVE_VERSION', 'builtin')
    rand('state', settings.seed);
    randn('state', settings.seed);
else
    rng(settings.seed);
end

simulation = qd_simulation_parameters;
simulation.center_frequency = settings.carrier_hz;
simulation.show_progress_bars = 0;
simulation.use_3GPP_baseline = logical(settings.use_3GPP_baseline);
settings.quadriga_version = simulation.version;
slants = [1, 3];  % QuaDRiGa's codes for vertical, and for +/-45 degrees
array = qd_arrayant('3gpp-3d', settings.array(1), settings.array(2), settings.carrier_hz, ...
    slants(settings.polarisations));

sizes = [settings.snapshots, settings.subcarriers, settings.receive_antennas, array.no_elements];
offsets_hz = ((1:settings.subcarriers) - (settings.subcarriers + 1) / 2) * settings.spacing_hz;
channels = complex(zeros(settings.users, prod(sizes), 'single'));
speed_kmh = zeros(settings.users, 1, 'single');
path_gain_db = zeros(settings.users, 1, 'single');
position = zeros(settings.users, 3, 'single');

% Each drop has its own maps of the large-scale parameters, and small drops run faster.
drop_size = 250;
indoors = 0;
for first = 1:drop_size:settings.users
    count = min(drop_size, settings.users - first + 1);
    [links, is_indoors, speeds] = simulate_drop(simulation, array, settings, count);
    speed_kmh(first:first + count - 1) = speeds;
    indoors = indoors + nnz(is_indoors);
    for n = 1:count
        link = links(n, 1);
        channels(first + n - 1, :) = reshape(frequency_response(link, offsets_hz), 1, []);
        path_gain_db(first + n - 1) = link.par.pg_parset;
        position(first + n - 1, :) = link.rx_position(:, 1);
    end
    fprintf('%d of %d users\n', first + count - 1, settings.users);
end
settings.indoor = indoors / settings.users;

if prod(sizes(1:3)) > 1
    channels = reshape(channels, [settings.users, sizes]);
end

partial = [file, '.partial'];
save(partial, 'channels', 'path_gain_db', 'position', 'speed_kmh', 'settings', '-v7');
movefile(partial, file);
end

function value = as_characters(value)
% MATLAB's "strings" are objects, which neither QuaDRiGa nor [a, b] takes for text.
if isstring(value)
    value = char(value);
end
end

function valid = is_positive(value, most)
valid = isnumeric(value) && ~isempty(value) && numel(value) <= most ...
    && all(value > 0 & isfinite(value));
end

function response = frequency_response(link, offsets_hz)
% Returns snapshots x subcarriers x receive antennas x antennas.
[receivers, antennas, paths, snapshots] = size(link.coeff);
delay = link.delay;
if ~link.individual_delays
    delay = reshape(delay, 1, 1, paths, snapshots);
end
response = zeros(receivers, antennas, numel(offsets_hz), snapshots);
for f = 1:numel(offsets_hz)
    response(:, :, f, :) = sum(link.coeff .* exp(-2i * pi * offsets_hz(f) * delay), 3);
end
response = permute(response, [4, 3, 1, 2]);
end

function array = user_array(count, wavelength)
if count == 1
    array = qd_arrayant('omni');
    return
end
array = qd_arrayant('xpol');
for element = 3:count
    array.copy_element(element - 2, element);
end
pair = floor((0:count - 1) / 2);
array.element_position(2, :) = (pair - mean(pair)) * wavelength / 2;
end

function speeds = set_tracks(layout, settings)
% Returns each user's speed in km/h.
speeds = min(settings.speed_kmh) + ...
    (max(settings.speed_kmh) - min(settings.speed_kmh)) * rand(1, layout.no_rx);
headings = 2 * pi * rand(1, layout.no_rx) - pi;
seconds = (0:settings.snapshots - 1) * settings.interval_ms / 1000;
for n = 1:layout.no_rx
    track = layout.rx_track(1, n);
    track.positions = [cos(headings(n)); sin(headings(n)); 0] * speeds(n) / 3.6 * seconds;
    track.orientation = repmat([0; 0; headings(n)], 1, settings.snapshots);
end
end

function [links, is_indoors, speeds] = simulate_drop(simulation, array, settings, count)
% Users stand 1.5 m high, spread evenly over the sector's area.
limits = settings.distance_m .^ 2;
distance = sqrt(limits(1) + diff(limits) * rand(1, count));
azimuth = (rand(1, count) - 0.5) * settings.sector_deg * pi / 180;

layout = qd_layout(simulation);
layout.tx_array = array;
layout.tx_position = [0; 0; settings.height_m];
layout.no_rx = count;
layout.rx_array = user_array(settings.receive_antennas, simulation.wavelength);
layout.rx_position = [distance .* cos(azimuth); distance .* sin(azimuth); 1.5 * ones(1, count)];
speeds = zeros(1, count);
if settings.snapshots > 1
    speeds = set_tracks(layout, settings);
    % Fast users move more than half a wavelength between snapshots. Nothing is interpolated.
    state = warning('off', 'QuaDRiGa:layout:get_channels:sampling_ok');
    restore = onCleanup(@() warning(state));
end
is_indoors = layout.set_scenario(settings.scenario, [], [], settings.indoor);
links = layout.get_channels;
end
