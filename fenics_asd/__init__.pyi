# The public interface. `__init__.py` reads this file, a name to a line.
# ruff: noqa: E501, I001
# fmt: off
from fenics_asd.energy.base import Isotropic as Isotropic
from fenics_asd.energy.base import SurfaceEnergy as SurfaceEnergy
from fenics_asd.energy.families import CustomEnergy as CustomEnergy
from fenics_asd.energy.facets import FacetEnergy as FacetEnergy
from fenics_asd.energy.families import Ellipsoidal as Ellipsoidal
from fenics_asd.energy.families import FourFold as FourFold
from fenics_asd.energy.families import LrNorm as LrNorm
from fenics_asd.energy.families import RegularizedBGN as RegularizedBGN
from fenics_asd.energy.spec import parse_energy as parse_energy
from fenics_asd.energy.substrate import Substrate as Substrate
from fenics_asd.errors import InputError as InputError
from fenics_asd.errors import RunStopped as RunStopped
from fenics_asd.errors import StabilizerWarning as StabilizerWarning
from fenics_asd.flows.base import Flow as Flow
from fenics_asd.flows.conserved_mean_curvature import ConservedMeanCurvature as ConservedMeanCurvature
from fenics_asd.flows.intermediate import Intermediate as Intermediate
from fenics_asd.flows.mean_curvature import MeanCurvature as MeanCurvature
from fenics_asd.flows.step import Step as Step
from fenics_asd.flows.surface_diffusion import SurfaceDiffusion as SurfaceDiffusion
from fenics_asd.flows.willmore import Willmore as Willmore
from fenics_asd.formula.formula import Formula as Formula
from fenics_asd.geometry import shapes as shapes
from fenics_asd.geometry.distance import manifold_distance as manifold_distance
from fenics_asd.geometry.io.writing import write_surface as write_surface
from fenics_asd.geometry.surface import Surface as Surface
from fenics_asd.plotting import pictures as pictures
from fenics_asd.remeshing.preparation import read_surface as read_surface
from fenics_asd.run.evolve import evolve as evolve
from fenics_asd.run.evolve import resume as resume
from fenics_asd.run.history import read_history as read_history
from fenics_asd.run.result import Result as Result
from fenics_asd.timestepping.simulation import Simulation as Simulation
from fenics_asd.timestepping.state import State as State
from fenics_asd.version import __version__ as __version__
