# One subcarrier of the wideband set, at the users' vertical antenna. Unlike uma_dual, its two
# polarisations follow 3GPP TR 38.901.
title: Urban macro, dual-polarised 2 × 8 panel, QuaDRiGa's 3GPP baseline
file: ../../data/uma_wideband.h5
axes: [sample, snapshot, subcarrier, receiver, antenna]
select: {subcarrier: 0, receiver: 0}
array: [2, 8]
polarisations: 2
