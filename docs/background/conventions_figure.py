"""Draw the angles of an orbit on the sky, beside its velocity curves."""

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np

from astropy_binorbits import VisualSB2Orbit

orbit = VisualSB2Orbit(
    period=1 * u.yr,
    t_periastron=2000 * u.yr,
    eccentricity=0.35,
    omega=70 * u.deg,
    node=50 * u.deg,
    inclination=45 * u.deg,
    mass_ratio=0.6,
)
phase = np.linspace(0, 1, 2001)
time = (2000 + phase) * u.yr
theta, rho, rv1, rv2 = (output.value for output in orbit(time))
theta, node = np.radians(theta), np.radians(orbit.node.value)
behind = orbit.line_of_sight(time).value > 0
at_node, at_other_node = np.argmax(rv1), np.argmin(rv1)
now = np.searchsorted(phase, 0.3)

figure = plt.figure(figsize=(8, 3.8), layout="constrained")
sky = figure.add_subplot(121, projection="polar", theta_offset=np.pi / 2)
sky.set_axis_off()
size = rho.max()
sky.set_rlim(0, 1.02 * size)


def label(text, angle, radius, color="k"):
    sky.text(angle, radius, text, ha="center", va="center", color=color)


def arrow(angles, radii, color):
    sky.plot(angles[:-1], radii[:-1], color=color, lw=1.2)
    head = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
    sky.annotate("", (angles[-1], radii[-1]), (angles[-3], radii[-3]), arrowprops=head)


sky.plot(theta, np.where(behind, np.nan, rho), "k", label="nearer than the primary")
sky.plot(theta, np.where(behind, rho, np.nan), "k--", label="farther")
sky.legend(loc="lower center", bbox_to_anchor=(0.5, -0.1), ncols=2, frameon=False)
for name, angle in ("N", 0), ("E", np.pi / 2):
    sky.plot([angle, angle], [0, 0.9 * size], color="0.6", lw=0.8)
    label(name, angle, 0.97 * size)
sky.plot(theta[[at_node, at_other_node]], rho[[at_node, at_other_node]], "C0:")
sky.plot(0, 0, "k+", ms=12)

arrow(np.linspace(0, node, 40), np.full(40, 0.32 * size), "C0")
label("Ω", node / 2, 0.4 * size, "C0")
sky.plot(theta[at_node], rho[at_node], "C0s")
label("node", node - 0.1, rho[at_node] + 0.16 * size, "C0")
arrow(theta[at_node::10], 1.15 * rho[at_node::10], "C2")
label("ω", 1.4, 0.72 * size, "C2")
sky.plot(theta[0], rho[0], "C2D")
label("periastron", theta[0] + 0.2, rho[0] + 0.33 * size, "C2")
arrow(np.linspace(0, theta[now], 60), np.full(60, 0.18 * size), "C3")
label("θ", 2.7, 0.26 * size, "C3")
sky.plot([theta[now]] * 2, [0, rho[now]], "C3-o", markevery=[1], lw=1.2)
label("ρ", theta[now] - 0.12, 0.6 * rho[now], "C3")
label("secondary", theta[now] - 0.2, rho[now] + 0.2 * size, "C3")

curves = figure.add_subplot(122, yticks=[0], yticklabels=["γ"], xlim=(0, 1))
curves.set(xlabel="Phase from periastron", ylabel="Radial velocity (receding upwards)")
curves.axhline(0, color="0.6", lw=0.8)
curves.plot(phase, rv1, "k", label="primary")
curves.plot(phase, rv2, color="0.55", label="secondary")
curves.plot([phase[at_node]] * 2, [rv1[at_node], rv2[at_node]], "C0:s", label="node")
curves.legend(frameon=False, loc="lower left")
