"""The forms of V, K and W, and the other names that the toolkit takes from the layers below."""

import math

from scipy.sparse import csr_array

from .._checks import MisfitError as MisfitError, require_number
from .._types import Array as Array, Sparse as Sparse
from ..adaptive.patches import shared as shared
from ..meshes.affine import AffineMesh as AffineMesh
from ..operators.blocks import block_form as block_form
from ..operators.forms import double_layer_kernel, hypersingular_kernel, single_layer_kernel
from ..operators.seminorms import squared_seminorms as squared_seminorms
from ..operators.solvers import IndefiniteError as IndefiniteError
from ..operators.sums import Form as Form, Term, squared_functional as squared_functional
from ..spaces.data import Data as Data, DataLike as DataLike
from ..spaces.polynomials import PolynomialSpace as PolynomialSpace
from ..spaces.products import ProductSpace as ProductSpace
from ..spaces.projections import from_moments as from_moments, mass_matrix as mass_matrix
from .means import stabilisation


def single_layer_form(space: PolynomialSpace, *, shift: float = 0.0) -> Form:
    """V. ``shift`` is added to its kernel, which makes it definite on a large curve."""
    require_number(shift, "shift", ends="[)")
    kernel = single_layer_kernel(space, csr_array(math.sqrt(shift) * space.integrals[:, None]) if shift else None)
    return Form(kernel.shape, (Term(1, kernel, -1),))


def double_layer_form(trial: PolynomialSpace, test: PolynomialSpace) -> Form:
    """K, without the term 1/2. Its ``.T`` is K'."""
    kernel = double_layer_kernel(trial, test)
    return Form(kernel.shape, (Term(1, kernel, 0),))


def hypersingular_form(space: PolynomialSpace, *, stabilised: bool = False) -> Form:
    """W. If it is ``stabilised``, the product of the means on each closed piece is added, which makes it definite."""
    kernel = hypersingular_kernel(space, stabilisation(space) if stabilised else None)
    return Form(kernel.shape, (Term(1, kernel, 1),))
