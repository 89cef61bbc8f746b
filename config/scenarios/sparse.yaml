# The channels of Sohrabi, Attiah and Yu (arXiv 2007.06512): two paths, each from anywhere in the
# sector. The bank is learned from the samples alone.
title: Two paths at 64 antennas, synthetic
generator:
  model: sparse
  samples: 125000
  paths: 2
  sector_deg: 60
array: [1, 64]
bank:
  structure: low_rank
  components: 1024
  rank: 6
