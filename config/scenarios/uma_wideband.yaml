# The file also has each user's horizontal antenna. To use both: receive_antennas: 2
title: Urban macro over 13 subcarriers, QuaDRiGa's 3GPP baseline
file: ../../data/uma_wideband.h5
subcarriers: all
select: {receiver: 0}
