"""One epoch of the rover against the base's newest."""

from fircar.fitting.fit import fit_without_outliers
from fircar.gnss.geodesy import moved
from fircar.linalg import add3, dot3
from fircar.portable import TYPE_CHECKING, const
from fircar.rtk.estimator import Estimator
from fircar.solution import BAD_RANGES

if TYPE_CHECKING:
    from fircar.differencing.differencer import Differencer
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Fit
    from fircar.gnss.observations import Epoch
    from fircar.settings import Settings
    from fircar.solution import Solution

_SLOW_BASE_S = const(4)
_LINEAR_M2 = const(2500)  # within 50 m of the model's position, linearising costs under 0.1 mm
_RECENTRE_M2 = const(100)
_LONGEST_GAP_S = const(300)  # nothing is carried over a longer silence, in which slips may have gone unreported
_CODE_GATE, _MOST_CODE_OUTLIERS = const(20), const(4)


class Relative:
    def __init__(self, settings: "Settings") -> None:
        self.estimator = Estimator(settings)
        self._interval: tuple[Epoch, Epoch] | None = None  # a slow base's last two epochs, until they are needed
        self._last_ns = 0  # of the last epoch solved against the base
        self._in_view: list[Link] = []

    def reset(self) -> None:
        """Forgets integers and the float position. The learned noise stays."""
        self._interval = None
        self.estimator.reset()

    def note_interval(self, earlier: "Epoch", later: "Epoch") -> None:
        slow = _SLOW_BASE_S <= (later.time_ns - earlier.time_ns) * 1e-9 < 61
        self._interval = (earlier, later) if slow else None
        for link in self._in_view:
            if link.ionosphere_m_per_s and not slow:
                link.ionosphere_m_per_s = None

    def solve(
        self, differencer: "Differencer", epoch: "Epoch", bases: "dict[int, Epoch]", solution: "Solution"
    ) -> bool:
        if self._interval and solution.age_s > 0.5:
            from fircar.differencing.ageing import learn_trends

            learn_trends(differencer, *self._interval)
            self._interval = None
        fit = self._fit_code(differencer, epoch, bases)
        if fit is None:
            solution.reason = differencer.selection.reason
            return False
        step_s, self._last_ns = (epoch.time_ns - self._last_ns) * 1e-9, epoch.time_ns
        if not 0 <= step_s < _LONGEST_GAP_S:
            self.reset()
            step_s = _LONGEST_GAP_S
        code, fit = self.estimator.code_prior(fit, step_s), None  # frees the rows before the heap's peak
        offset = self.estimator.estimate(differencer, (epoch, bases), code, step_s, solution)
        solution.baseline = add3(differencer.around, offset)
        solution.position_um, self._in_view = moved(differencer.site.position_um, offset), differencer.links
        if dot3(offset, offset) > _RECENTRE_M2:
            differencer.move(offset)
        return True

    def _fit_code(self, differencer: "Differencer", epoch: "Epoch", bases: "dict[int, Epoch]") -> "Fit | None":
        """Moves the model until the differential code position is close to it."""
        for _ in range(4):
            rows = self.estimator.noise.code_rows(differencer.update(epoch, bases))
            fit = fit_without_outliers(rows, None, _CODE_GATE, min(_MOST_CODE_OUTLIERS, len(rows) // 3))
            if fit is None or dot3(fit.position, fit.position) < _LINEAR_M2:
                return fit
            if not dot3(fit.position, fit.position) < 1e12:
                break
            differencer.move(fit.position)
        differencer.move(add3((0.0, 0.0, 0.0), differencer.around, -1.0))
        differencer.selection.reason = BAD_RANGES
        return None
