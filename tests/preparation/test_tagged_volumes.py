from contextlib import contextmanager

import gmsh
import meshio
import numpy as np
import pytest
from grain_cases import assert_sound, bunge_matrix, matrix_of, volumes_of
from support import public_mesh

import fenics_asd as asd

TAGGED = {7: 1, 3: 2, 12: 1.5}


@contextmanager
def session():
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.5)
        yield gmsh.model
    finally:
        gmsh.finalize()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Two boxes side by side, and a third that lies across both."""
    folder = tmp_path_factory.mktemp("boxes")
    with session() as model:
        for box in [(0, 0, 0, 1, 1, 1), (1, 0, 0, 2, 1, 1), (0, 0, 1, 3, 0.5, 1)]:
            model.occ.addBox(*box)
        model.occ.synchronize()
        gmsh.write(str(folder / "solids.brep"))
        model.mesh.generate(3)
        gmsh.write(str(folder / "apart.msh"))
        model.mesh.clear()
        model.occ.fragment(model.occ.getEntities(3), [])
        model.occ.synchronize()
        model.mesh.generate(2)
        gmsh.write(str(folder / "faces.msh"))
        model.mesh.generate(3)
        for volume, tag in enumerate(TAGGED, 1):
            model.addPhysicalGroup(3, [volume], tag)
        gmsh.write(str(folder / "tagged41.msh"))
        gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
        gmsh.write(str(folder / "tagged22.msh"))
    for suffix in ("vtu", "xdmf"):
        meshio.read(folder / "tagged22.msh", "gmsh").write(folder / f"tagged.{suffix}")
    return folder


@pytest.mark.parametrize(
    "name",
    ["tagged41.msh", "tagged22.msh", "tagged.vtu", "tagged.xdmf", "faces.msh", "solids.brep"],
)
def test_each_volume_is_a_grain(files, name):
    sample = asd.read_surface(files / name, grains=True)
    expected = TAGGED if "tagged" in name else dict(enumerate(TAGGED.values(), 1))
    assert_sound(sample)
    assert volumes_of(sample) == pytest.approx(expected, rel=1e-12)
    assert (sample.boundary_area, sample.area) == pytest.approx((2.5, 21), rel=1e-12)


def test_scale_walls_and_mesh_size_keep_the_grains(files):
    options = {"scale": 1e-6, "walls": "xyz", "mesh_size": 0.25e-6}
    sample = asd.read_surface(files / "tagged41.msh", grains=True, **options)
    assert_sound(sample)
    assert volumes_of(sample) == pytest.approx({k: 1e-18 * v for k, v in TAGGED.items()}, 1e-9)
    assert sample.area == pytest.approx(4.5e-12, rel=1e-9)


def test_without_grains_it_is_one_crystal(files):
    solid = asd.read_surface(files / "tagged41.msh")
    assert type(solid) is asd.Surface
    assert (solid.volume, solid.area) == pytest.approx((4.5, 21), rel=1e-12)


def test_volumes_that_were_meshed_apart_are_refused(files):
    with pytest.raises(asd.InputError, match="Mesh them together"):
        asd.read_surface(files / "apart.msh", grains=True)


def test_an_overlap_in_a_script_goes_to_the_smaller_solid(tmp_path):
    (path := tmp_path / "a.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 2, 2}; Box(2) = {1.5, .5, .5, 1, 1, 1};'
        "Physical Volume(5) = {1}; Physical Volume(9) = {2};\n"
    )
    sample = asd.read_surface(path, grains=True, mesh_size=0.5)
    assert volumes_of(sample) == pytest.approx({5: 7.5, 9: 1}, rel=1e-12)
    assert "to the smallest" in " ".join(sample.repairs)


@pytest.mark.parametrize("size", [0.5, 2])
def test_a_wedge_that_touches_a_wall_along_a_line(size):
    """Grain 2 is a V between the others, which must come to meet under it."""
    with session() as model:
        occ = model.occ
        for corners in [(0, 0), (1, 0), (0, 1)], [(1, 0), (2, 1), (0, 1)], [(1, 0), (2, 0), (2, 1)]:
            points = [occ.addPoint(x, 0, z) for x, z in corners]
            lines = [occ.addLine(points[i - 1], points[i]) for i in range(3)]
            occ.extrude([(2, occ.addPlaneSurface([occ.addCurveLoop(lines)]))], 0, 1, 0)
        occ.fragment(occ.getEntities(3), [])
        occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMin", size)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        model.mesh.generate(3)
        sample = asd.read_surface(model, grains=True, walls="y,z-")
    assert_sound(sample)
    assert sample.grains()["neighbours"].tolist() == [2, 2, 2]
    assert sample.volume == pytest.approx(2, rel=1e-12)
    assert volumes_of(sample) == pytest.approx({1: 0.5, 2: 1, 3: 0.5}, abs=0.03 * size)


def as_neper(files, folder, version, descriptor, values, more=""):
    rows = "".join(f"{grain} {' '.join(map(str, values))}\n" for grain in TAGGED)
    text = (files / "tagged22.msh").read_text()
    text = text.replace("$Nodes", f"$MeshVersion\n{version}\n$EndMeshVersion\n$Nodes", 1)
    text += f"{more}$ElsetOrientations\n3 {descriptor}\n{rows}$EndElsetOrientations\n"
    (path := folder / "neper.msh").write_text(text)
    return path


ROOT3 = 3**0.5
TURNS = [
    # The example in Neper's manual: 30° about x.
    ("rodrigues", [2 - ROOT3, 0, 0], [0, 30, 0]),
    ("axis-angle", [1, 0, 0, 30], [0, 30, 0]),
    ("quaternion", [0.965925826, 0.258819045, 0, 0], [0, 30, 0]),
    ("rotmat", [1, 0, 0, 0, ROOT3 / 2, 0.5, 0, -0.5, ROOT3 / 2], [0, 30, 0]),
    # Kocks's and Roe's second turn is about y, and Kocks's third is 180° less Roe's.
    ("euler-bunge", [100, 30, 20], [100, 30, 20]),
    ("euler-roe", [10, 30, 110], [100, 30, 20]),
    ("euler-kocks", [10, 30, 70], [100, 30, 20]),
]


@pytest.mark.parametrize(("descriptor", "values", "angles"), TURNS)
def test_nepers_descriptors(files, tmp_path, descriptor, values, angles):
    path = as_neper(files, tmp_path, "2.3", f"{descriptor}:passive", values)
    texture = asd.read_surface(path, grains=True).texture
    assert matrix_of(texture, 12) == pytest.approx(bunge_matrix(*angles), abs=1e-8)


@pytest.mark.parametrize(
    ("version", "word", "is_usual"),
    [("2.2.2", "active", True), ("2.2.2", "passive", False), ("2.3", "active", False)],
)
def test_neper_swapped_active_and_passive(files, tmp_path, version, word, is_usual):
    path = as_neper(files, tmp_path, version, f"euler-bunge:{word}", [100, 30, 20])
    found, usual = (
        matrix_of(asd.read_surface(path, grains=True).texture, 3),
        bunge_matrix(100, 30, 20),
    )
    assert found == pytest.approx(usual if is_usual else usual.T, abs=1e-12)


def test_nepers_symmetry_is_not_skipped_in_silence(files, tmp_path):
    more = "$ElsetCrySym\nhexagonal\n$EndElsetCrySym\n"
    path = as_neper(files, tmp_path, "2.3", "rodrigues:passive", [0, 0, 0], more)
    assert "symmetry, hexagonal" in " ".join(asd.read_surface(path, grains=True).repairs)


@pytest.mark.parametrize(("walls", "tolerance"), [(None, 1e-12), ("xyz", 2e-4)])
def test_a_real_neper_mesh_has_the_volumes_of_its_tetrahedra(walls, tolerance):
    """Some of its grains touch the box along lines only, and are lifted off the walls."""
    path = public_mesh("neper_n20.msh")
    mesh, sample = meshio.read(path, "gmsh"), asd.read_surface(path, grains=True, walls=walls)
    corners = mesh.points[mesh.cells_dict["tetra10"][:, :4]]
    sizes = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    exact = np.bincount(mesh.cell_data_dict["gmsh:physical"]["tetra10"], sizes)[1:]
    assert_sound(sample)
    assert sample.grains()["volume"] == pytest.approx(exact, abs=tolerance)
    # The second Rodrigues vector in the file, from the skew part of Bunge's g.
    axis, turn = (
        np.array([0.441042954395, 0.731096527047, -0.307369633254]),
        matrix_of(sample.texture, 2),
    )
    assert (turn - turn.T)[[1, 2, 0], [2, 0, 1]] / (1 + turn.trace()) == pytest.approx(axis)


def test_one_volume_is_no_polycrystal():
    with pytest.raises(asd.InputError, match="no grains to tell apart"):
        asd.read_surface(public_mesh("box.msh"), grains=True)
