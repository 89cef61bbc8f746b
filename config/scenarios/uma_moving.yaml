title: Urban macro outdoors, in motion
snapshots: 8
generator:
  model: uma_quadriga
  carrier_hz: 2.14e9
  distance_m: [35, 290]
  indoor: 0
  speed_kmh: 30
  interval_ms: 5
