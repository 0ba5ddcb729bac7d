"""Simulated files for a survey, and ways to look at what it wrote."""

import numpy as np
import twin

QUICK = {"target_ess": 200, "figures": False}


def period_of(number):
    return 9.0 + 2 * number


def measures(number):
    """Fifteen positions of a well-covered orbit, as years, degrees and arcsec."""
    rng = np.random.default_rng(number)
    year = np.sort(rng.uniform(1995, 2020, 15))
    offsets = twin.offsets(
        year,
        period=period_of(number),
        t_periastron=2003,
        eccentricity=0.3,
        semi_major_axis=0.2,
        omega=40 * number,
        node=60,
        inclination=50,
    )
    north, east = offsets + rng.normal(0, 0.002, (2, len(year)))
    return year, np.degrees(np.arctan2(east, north)) % 360, np.hypot(north, east)


def write_star(path, number):
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = ["jyear,theta (deg),rho (arcsec),error (arcsec)"]
    lines += [
        f"{year:.4f},{theta:.2f},{rho:.4f},0.002"
        for year, theta, rho in zip(*measures(number), strict=True)
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_stars(folder, count):
    return [write_star(folder / f"star{number}.csv", number) for number in range(count)]


def write_wds(path, pairs):
    """Write a WDS reply with the given number of speckle measures of each pair."""
    lines = ["USNO Double Star data for WDS 12000+1000", "", "MEASURES:", ""]
    for number, (name, count) in enumerate(pairs.items()):
        lines.append(f"{name:<13}1995 2020 {count:4d}  10  20   0.2   0.2")
        for year, theta, rho in list(zip(*measures(number), strict=True))[:count]:
            start = f"{year:17.5f}{theta:9.3f}   .   {rho:11.5f}   .     "
            lines.append(f"{start:<92}  4.0   1 Sim2020  S")
    path.write_text("\n".join(lines) + "\n")
    return path


def by_name(catalog, column):
    return dict(zip(catalog["name"].tolist(), catalog[column].tolist(), strict=True))


def stamps(output):
    """Something for each finished system that changes if it is written again."""
    return {
        path.parent.name: (path.stat().st_ino, path.stat().st_mtime_ns)
        for path in output.glob("systems/*/posterior.fits")
    }
