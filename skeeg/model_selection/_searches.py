"""The searches: one for each optimiser, with its control parameters."""

from dataclasses import dataclass

from skeeg.model_selection._base_search import PopulationSearchCV, with_shared_docs


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class DifferentialEvolutionSearchCV(PopulationSearchCV):
    """RandomizedSearchCV, steered by differential evolution (rand/1/bin).

    Each member is crossed with ``a + mutation * (b - c)`` of three others, and the
    better of the two stays.

    Parameters
    ----------
    <parameters>
    mutation : float, default=0.5
        The weight F of the difference, from 0 to 2.
    crossover : float, default=0.9
        The chance CR that a parameter comes from the mutant.

    Attributes
    ----------
    <attributes>

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skeeg import DifferentialEvolutionSearchCV
    >>> space = {"C": loguniform(0.01, 100)}
    >>> search = DifferentialEvolutionSearchCV(SVC(), space, random_state=0)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.96)
    True
    """

    _method = "differential_evolution"

    mutation: float = 0.5
    crossover: float = 0.9


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class BiogeographySearchCV(PopulationSearchCV):
    """RandomizedSearchCV, steered by biogeography with covariance-matrix migration.

    Poor candidates copy parameters from good ones, some of them along the principal
    axes of the population, which follows parameters that act together.

    Parameters
    ----------
    <parameters>
    covariance_share : float, default=0.5
        The chance Pe of migrating along the principal axes. 0 is plain biogeography.
    max_mutation : float, default=0.005
        The highest chance that a parameter is drawn afresh.
    max_immigration : float, default=1.0
        The highest chance I that a parameter is copied.
    n_elites : int, default=1
        How many of the best stay as they are.

    Attributes
    ----------
    <attributes>

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skeeg import BiogeographySearchCV
    >>> space = {"C": loguniform(0.01, 100)}
    >>> search = BiogeographySearchCV(SVC(), space, random_state=0)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.96)
    True
    """

    _method = "biogeography"

    covariance_share: float = 0.5
    max_mutation: float = 0.005
    max_immigration: float = 1.0
    n_elites: int = 1


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class SparrowSearchCV(PopulationSearchCV):
    """RandomizedSearchCV, steered by the sparrow search (MEPEM-SSA).

    Producers range over the space, followers join the best of them, and scouts search
    round the best candidate. With both switches off it is the plain sparrow search.

    Parameters
    ----------
    <parameters>
    safety_threshold : float, default=0.6
        The chance ST that producers draw in, and do not scatter, in a generation.
    producer_share : float, default=0.7
        The share PD of producers.
    scout_share : float, default=0.2
        The share SD that also scouts.
    tent_map : bool, default=True
        Place the first generation with a chaotic tent map.
    random_walk : bool, default=True
        End each generation with a try in a shrinking box round the best.

    Attributes
    ----------
    <attributes>

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skeeg import SparrowSearchCV
    >>> space = {"C": loguniform(0.01, 100)}
    >>> search = SparrowSearchCV(SVC(), space, random_state=0)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.96)
    True
    """

    _method = "sparrow"

    safety_threshold: float = 0.6
    producer_share: float = 0.7
    scout_share: float = 0.2
    tent_map: bool = True
    random_walk: bool = True


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class MothFlameSearchCV(PopulationSearchCV):
    """RandomizedSearchCV, steered by moth-flame optimisation.

    Each moth spirals round one of the best candidates so far, of which ever fewer stay
    in use.

    Parameters
    ----------
    <parameters>
    spiral : float, default=1.0
        The shape b of the logarithmic spiral.
    random_start : bool, default=False
        Draw the whole first generation at random, as Tang et al. (2023) do. By default
        the estimator's own parameters are one of its candidates.

    Attributes
    ----------
    <attributes>

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skeeg import MothFlameSearchCV
    >>> space = {"C": loguniform(0.01, 100)}
    >>> search = MothFlameSearchCV(SVC(), space, random_state=0)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.96)
    True
    """

    _method = "moth_flame"

    spiral: float = 1.0
    random_start: bool = False


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class GreyWolfSearchCV(PopulationSearchCV):
    """RandomizedSearchCV, steered by the grey wolf optimiser.

    The pack closes in on the three best candidates so far.

    Parameters
    ----------
    <parameters>
    exploration : float, default=2.0
        The first value of the step a, which falls linearly toward 0.

    Attributes
    ----------
    <attributes>

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skeeg import GreyWolfSearchCV
    >>> space = {"C": loguniform(0.01, 100)}
    >>> search = GreyWolfSearchCV(SVC(), space, random_state=0)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.96)
    True
    """

    _method = "grey_wolf"

    exploration: float = 2.0


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class RabbitSearchCV(PopulationSearchCV):
    """RandomizedSearchCV, steered by artificial rabbits optimisation.

    Rabbits forage near one another early on, and later search round their own places.

    Parameters
    ----------
    <parameters>
    energy : float, default=4.0
        The factor of the energy A. More keeps the rabbits foraging for longer.

    Attributes
    ----------
    <attributes>

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skeeg import RabbitSearchCV
    >>> space = {"C": loguniform(0.01, 100)}
    >>> search = RabbitSearchCV(SVC(), space, random_state=0)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.96)
    True
    """

    _method = "rabbit"

    energy: float = 4.0
