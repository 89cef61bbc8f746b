function export_quadriga(file, varargin)
%EXPORT_QUADRIGA Save narrowband downlink channels of one sector for fdd-precoding.
%   export_quadriga(FILE, NAME, VALUE, ...) runs in MATLAB and Octave. Your own copy of
%   QuaDRiGa (its quadriga_src folder) must be on the path.
%
%   scenario       a name that qd_layout.set_scenario takes    '3GPP_38.901_UMa'
%   array          [rows, columns], half a wavelength apart    [1, 32]
%   polarisations  1 (vertical) or 2 (slanted by +/-45 deg)    1
%   carrier_hz     carrier frequency                           2.73e9
%   users          number of users with one vertical antenna   10000
%   seed           seed of the random generators               1
%   indoor         share of users indoors, where the scenario  0.8
%                  has any (those ending in _LOS have none)
%   height_m       height of the array                         25
%   distance_m     [nearest, farthest] on the ground           [35, 500]
%   sector_deg     width of the sector, centred on broadside   120
%
%   FILE is a MAT file with
%   channels      users x antennas, complex single: the sum over paths, path gain included.
%                 Antennas are numbered by polarisation first, then upwards, then sideways.
%   path_gain_db  users x 1, each channel's par.pg_parset
%   position      users x 3, in metres; the array stands above the origin and faces +x
%   settings      the arguments above and QuaDRiGa's version; indoor is the share simulated

settings = struct('scenario', '3GPP_38.901_UMa', 'array', [1, 32], 'polarisations', 1, ...
    'carrier_hz', 2.73e9, 'users', 10000, 'seed', 1, 'indoor', 0.8, 'height_m', 25, ...
    'distance_m', [35, 500], 'sector_deg', 120);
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
settings.quadriga_version = simulation.version;
slants = [1, 3];  % QuaDRiGa's codes for vertical, and for +/-45 degrees
array = qd_arrayant('3gpp-3d', settings.array(1), settings.array(2), settings.carrier_hz, ...
    slants(settings.polarisations));

channels = complex(zeros(settings.users, array.no_elements, 'single'));
path_gain_db = zeros(settings.users, 1, 'single');
position = zeros(settings.users, 3, 'single');

% Each drop has its own maps of the large-scale parameters, and small drops run faster.
drop_size = 250;
indoors = 0;
for first = 1:drop_size:settings.users
    count = min(drop_size, settings.users - first + 1);
    [links, is_indoors] = simulate_drop(simulation, array, settings, count);
    indoors = indoors + nnz(is_indoors);
    for n = 1:count
        link = links(n, 1);
        channels(first + n - 1, :) = sum(link.coeff(1, :, :, 1), 3);
        path_gain_db(first + n - 1) = link.par.pg_parset;
        position(first + n - 1, :) = link.rx_position(:, 1);
    end
    fprintf('%d of %d users\n', first + count - 1, settings.users);
end
settings.indoor = indoors / settings.users;

partial = [file, '.partial'];
save(partial, 'channels', 'path_gain_db', 'position', 'settings', '-v7');
movefile(partial, file);
end

function value = as_characters(value)
% MATLAB's "strings" are objects, which neither QuaDRiGa nor [a, b] takes for text.
if isstring(value)
    value = char(value);
end
end

function [links, is_indoors] = simulate_drop(simulation, array, settings, count)
% Users stand 1.5 m high, spread evenly over the sector's area.
limits = settings.distance_m .^ 2;
distance = sqrt(limits(1) + diff(limits) * rand(1, count));
azimuth = (rand(1, count) - 0.5) * settings.sector_deg * pi / 180;

layout = qd_layout(simulation);
layout.tx_array = array;
layout.tx_position = [0; 0; settings.height_m];
layout.no_rx = count;
layout.rx_array = qd_arrayant('omni');
layout.rx_position = [distance .* cos(azimuth); distance .* sin(azimuth); 1.5 * ones(1, count)];
is_indoors = layout.set_scenario(settings.scenario, [], [], settings.indoor);
links = layout.get_channels;
end
