"""The released form of `axis_inference.conventional_readings`."""

from channel_models.readers.axis_inference import conventional_readings


def conventional_axes(variable, companions):
    """Return the readings that the order of QuaDRiGa or Sionna leaves, the likeliest first."""
    return conventional_readings(variable, companions)[0]
