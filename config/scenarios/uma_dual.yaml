title: Urban macro, dual-polarised 2 × 8 panel, QuaDRiGa
file: ../../data/uma_dual.mat
array: [2, 8]
polarisations: 2
