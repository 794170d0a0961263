"""The capacity of the unit cube, 0.66067815, on rectangles that are graded toward its edges."""

import numpy as np

import axiomatic_abem as abem

steps = np.linspace(-1, 1, 33)
nodes = np.sign(steps) * (1 - (1 - abs(steps)) ** 3.5) / 2
face = abem.RectangleMesh.tensor(nodes, nodes)


def on_six_faces(points):
    return np.vstack([np.roll(points + np.array([0, 0, z]), axis, 1) for axis in range(3) for z in (-0.5, 0.5)])


lower, upper = on_six_faces(face.vertices[face.corners[:, 0]]), on_six_faces(face.vertices[face.corners[:, 3]])

capacity = abem.WeaklySingular(1.0).solve(abem.RectangleMesh(lower, upper)).energy / (4 * np.pi)
print(f"at least {capacity:.8f}, from {len(lower)} rectangles")
