# docker build -t fenics-asd .
# docker run --rm -v "$PWD":/data fenics-asd mpirun -n 2 python3 /opt/fenics-asd/demos/relax_cuboid.py
ARG BASE=dolfinx/dolfinx:v0.11.0
FROM $BASE

# The image finds its DOLFINx and gmsh through PYTHONPATH, so leave that alone, and leave out the
# "wheels" extra, which would bring a second DOLFINx and MPI. Its C++ compiler builds the core.
COPY . /opt/fenics-asd
RUN python3 -m pip install --no-cache-dir /opt/fenics-asd

# Compiled forms are cached under HOME, which must be writable with `docker run --user` too.
ENV HOME=/tmp OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
WORKDIR /data
CMD ["fenics-asd", "--help"]
