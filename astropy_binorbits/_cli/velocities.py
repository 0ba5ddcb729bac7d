"""Measure radial velocities from the spectra of one star.

By default the spectra are cross-correlated with their own mean. Times and
velocities are barycentric, and 'binorbits fit' takes the output. This needs the
'spectra' extra.

examples:
  binorbits velocities spectra/ --coordinates "14h04m23s +64d22m33s" -o rv.ecsv
  binorbits velocities spectra/ --fit-line H-alpha -o rv.ecsv
  binorbits velocities *.fits --template A.fits --secondary-template B.fits
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import astropy.units as u

from .._errors import require
from .._files import atomic_write
from . import console, results, values

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

    from ..spectra import MeasuredVelocities

_MEDIA = ("air", "vacuum")
_FRAMES = ("topocentric", "geocentric", "heliocentric", "barycentric")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("spectra", nargs="+", metavar="SPECTRA", help="FITS files, or folders of them")
    add(
        "-o",
        "--output",
        type=results.output_path,
        default=Path("rv.ecsv"),
        metavar="FILE",
        help="the velocities (default: rv.ecsv); the figure is FILE with .png",
    )
    add("--overwrite", action="store_true", help="replace the output if it exists")
    add("--no-figures", action="store_false", dest="figures", help="draw no figure")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (the default on a terminal)",
    )

    add = parser.add_argument_group("in place of the headers").add_argument
    add(
        "--coordinates",
        type=values.coordinates,
        metavar="'RA DEC'",
        help="the star's position (ICRS)",
    )
    add(
        "--site",
        type=values.number,
        nargs=3,
        metavar=("LAT", "LON", "HEIGHT"),
        help="degrees north, degrees east, and metres",
    )
    add(
        "--frame",
        choices=_FRAMES,
        help="the frame that the wavelengths are in; topocentric is uncorrected",
    )
    add("--medium", choices=_MEDIA, help="the medium of the wavelengths")
    add(
        "--instrument",
        metavar="NAME",
        help="one instrument for all the spectra, so that no offsets are fitted",
    )

    add = parser.add_argument_group("method").add_argument
    add("--template", metavar="FILE", help="correlate with this spectrum")
    add(
        "--line",
        type=_line,
        help="take the zero point from a line: H-alpha, or 6562.8AA",
    )
    add(
        "--fit-line",
        type=_line,
        metavar="LINE",
        help="fit this one line, and do not correlate",
    )
    add(
        "--window",
        type=_velocity,
        metavar="KM/S",
        help="how far from the centre of that line to fit",
    )
    add(
        "--secondary-template",
        metavar="FILE",
        help="measure two stars by TODCOR; --template is the primary's",
    )
    add(
        "--flux-ratio",
        type=values.number,
        metavar="RATIO",
        help="the secondary's light over the primary's (default: fitted)",
    )
    add(
        "--template-velocity",
        type=_velocity,
        action="append",
        metavar="KM/S",
        help="the velocity of the template's lines; give it twice for two templates",
    )
    add("--template-medium", choices=_MEDIA, help="the medium of the templates")

    add = parser.add_argument_group("what to use").add_argument
    pair: dict[str, Any] = {
        "type": _wavelength,
        "nargs": 2,
        "action": "append",
        "metavar": ("FROM", "TO"),
    }
    add(
        "--range",
        help="use these wavelengths, in Angstrom or with a unit; repeatable",
        **pair,
    )
    add("--mask", help="leave out these wavelengths; repeatable", **pair)
    add(
        "--keep-tellurics",
        action="store_true",
        help="do not mask telluric bands, or divide out telluric lines",
    )
    add(
        "--max-velocity",
        type=_velocity,
        metavar="KM/S",
        help="how far to search on either side (default: 500)",
    )


def run(args: argparse.Namespace) -> int:
    """Measure the spectra, and write the velocities and the figure."""
    require("specutils", "spectra")
    _check_method(args)
    output = args.output
    if output.suffix.lower() != ".ecsv":
        raise ValueError(f"--output is {output}; its name must end in .ecsv.")
    picture = output.with_suffix(".png") if args.figures else None
    results.check_folder(output.parent)
    for path in output, picture:
        if path is not None and path.exists() and not args.overwrite:
            raise FileExistsError(
                f"{path} exists. Choose another --output, or add --overwrite."
            )

    with console.held_warnings() as doubts:
        result = _measure(args)
    output.parent.mkdir(parents=True, exist_ok=True)
    result.observations.write(output, overwrite=args.overwrite)
    if picture is not None:
        from matplotlib.figure import Figure

        with atomic_write(picture, overwrite=args.overwrite) as temporary:
            result.plot(Figure(figsize=(11, 8))).savefig(temporary, dpi=120)
    console.say(_report(result, doubts))
    for doubt in doubts:
        console.warn(doubt)
    console.say(f"Wrote {output}" + (f" and {picture}." if picture else "."))
    return 0


def _check_method(args: argparse.Namespace) -> None:
    """Refuse an option that the chosen method would ignore."""

    def given(name: str) -> bool:
        return getattr(args, name.replace("-", "_")) is not None

    for option, needed in (
        ("secondary-template", "template"),
        ("template-velocity", "template"),
        ("template-medium", "template"),
        ("flux-ratio", "secondary-template"),
        ("window", "fit-line"),
    ):
        if given(option) and not given(needed):
            raise ValueError(f"--{option} needs --{needed}.")
    for one, other in (
        ("fit-line", "template"),
        ("fit-line", "line"),
        ("fit-line", "range"),
        ("secondary-template", "line"),
    ):
        if given(one) and given(other):
            raise ValueError(f"--{one} and --{other} do not go together.")
    templates = 1 + given("secondary-template")
    if given("template-velocity") and len(args.template_velocity) != templates:
        raise ValueError("Give --template-velocity once for each template.")


def _measure(args: argparse.Namespace) -> "MeasuredVelocities":
    from .. import spectra

    series = spectra.read_spectra(
        args.spectra,
        coordinates=args.coordinates,
        location=args.site and _site(*args.site),
        frame=args.frame,
        medium=args.medium,
        instrument=args.instrument,
        progress=args.progress,
    )
    options = {
        "masks": args.mask,
        "mask_tellurics": not args.keep_tellurics,
        "progress": args.progress,
    }
    if args.max_velocity is not None:
        options["max_velocity"] = args.max_velocity
    if args.fit_line is not None:
        return spectra.fit_line(series, args.fit_line, window=args.window, **options)
    options |= {"ranges": args.range, "template_medium": args.template_medium}
    velocities = args.template_velocity
    if args.secondary_template is not None:
        return spectra.todcor(
            series,
            args.template,
            args.secondary_template,
            flux_ratio=args.flux_ratio,
            template_velocities=velocities and u.Quantity(velocities),
            **options,
        )
    return spectra.cross_correlate(
        series,
        args.template,
        line=args.line,
        template_velocity=velocities and velocities[0],
        **options,
    )


def _report(result: "MeasuredVelocities", doubts: list[str]) -> str:
    table = result.table.copy()
    table["time"] = table["time"].jd
    table["time"].info.format = ".5f"
    table.rename_column("time", "BJD_TDB")
    table.remove_column("significance")
    total = len(table) + len(result.skipped)
    return "\n".join(
        [
            *table.pformat(max_lines=-1, max_width=-1),
            "",
            *(note for note in result.observations.notes if note not in doubts),
            f"Measured {len(table)} of {total} spectra.",
        ]
    )


def _site(latitude: float, longitude: float, height: float) -> "EarthLocation":
    from astropy.coordinates import EarthLocation

    if abs(latitude) > 90:
        raise ValueError(
            f"--site begins with the latitude, which cannot be {latitude:g}."
        )
    return EarthLocation.from_geodetic(longitude, latitude, height)


def _velocity(text: str) -> u.Quantity:
    return values.quantity(text, "300 or 300km/s", u.km / u.s)


def _wavelength(text: str) -> u.Quantity:
    return values.quantity(text, "6562.8, 6562.8AA or 656.28nm", u.AA).to(u.AA)


def _line(text: str) -> str | u.Quantity:
    return _wavelength(text) if text[:1].isdigit() else text
