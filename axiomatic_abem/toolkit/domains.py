"""The domains that a closed mesh bounds."""

from .._util.checks import first, name_of
from .._util.frozen import assign
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.contacts import first_contact
from ..meshes.coordinates import as_text
from ..meshes.simplicial import SimplicialMesh


def require_boundary(problem: object, mesh: object) -> SimplicialMesh:
    """The mesh, if it is the boundary of a domain. Else an error names the problem and the place."""
    purpose = f"the {name_of(problem)} problem"
    if not isinstance(mesh, SimplicialMesh):
        raise TypeError(f"{purpose} needs a CurveMesh or a TriangleMesh, not a {name_of(mesh)}")
    if (place := first(mesh._facet_degrees.ravel() == 1)) is not None:
        where = mesh._describe_facet(*divmod(place, mesh.dimension))
        raise ValueError(f"{purpose} needs a closed boundary, but this one is open at {where}")
    mesh._require_two_sided(purpose)
    if mesh.dimension == 3 and not mesh._is_free_of_contacts:  # A curve refuses them when it is made.
        if contact := first_contact(mesh._flat):
            a, b = sorted(contact)
            raise ValueError(
                f"{purpose} needs the boundary of a domain, but triangles {a} and {b} touch or cut each other, near "
                f"{as_text(mesh.centroids[min(contact, key=lambda k: mesh.radii[k])])}; merge or separate the bodies"
            )
        assign(mesh, _is_free_of_contacts=True)
    return mesh


def enclosures(mesh: AffineMesh) -> list[Array]:
    """For each piece of a boundary, the pieces that surround it. One with an odd number of them is a hole."""
    if not isinstance(mesh, SimplicialMesh):
        raise TypeError(f"enclosures needs a CurveMesh or a TriangleMesh, not a {name_of(mesh)}")
    return mesh._enclosures
