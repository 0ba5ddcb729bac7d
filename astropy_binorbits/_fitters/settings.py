"""The options of a sampler."""

import numbers
from dataclasses import dataclass

_DEFAULT_CHAINS = 8


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checked options; the samplers' docstring describes them."""

    target_ess: int
    linear: str
    threads: int | None
    progress: bool | None
    n_chains: int | None
    n_steps: int | None
    burn_in: int | None
    max_steps: int | None

    def __post_init__(self) -> None:
        if self.linear not in ("sample", "profile"):
            raise ValueError(f'linear is {self.linear!r}; use "sample" or "profile".')
        for name, least in (
            ("target_ess", 1),
            ("threads", 1),
            ("n_chains", 1),
            ("n_steps", 4),
            ("burn_in", 0),
            ("max_steps", 1),
        ):
            value = getattr(self, name)
            if value is None and name != "target_ess":
                continue
            whole = isinstance(value, numbers.Real) and float(value).is_integer()
            if not whole or value < least:
                raise ValueError(
                    f"{name} is {value!r}; give a whole number of at least {least}."
                )
            object.__setattr__(self, name, int(value))
        if self.n_steps is not None:
            if self.n_steps - (self.burn_in or 0) < 4:
                raise ValueError(
                    f"burn_in is {self.burn_in}, which leaves too few of the "
                    f"{self.n_steps} steps. n_steps includes the burn-in."
                )
            if self.max_steps is not None:
                raise ValueError("Give n_steps for a fixed run or max_steps, not both.")

    @property
    def chain_count(self) -> int:
        return self.n_chains or _DEFAULT_CHAINS
