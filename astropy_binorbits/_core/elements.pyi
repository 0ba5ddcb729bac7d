import numpy as np

thiele_innes: np.ufunc
campbell: np.ufunc
velocity_curve: np.ufunc
mass_sum: np.ufunc
total_velocity_amplitude: np.ufunc
