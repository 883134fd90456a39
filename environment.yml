# lotwheel's dependencies with conda-forge's builds of the solvers; see docs/install.md.
name: lotwheel
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - cyipopt>=1.7
  # PyPI's highspy loads the system's C++ library, which can be too old for this Ipopt.
  - highspy>=1.11
  - pip
  - pip:
      - charset-normalizer>=3.3
      - jinja2>=3.1
      - markupsafe>=2
      - matplotlib>=3.8
      - msgspec>=0.19
      - numba>=0.60
      - numpy>=1.26.4
      - openpyxl>=3.1.5
      - packaging
      - pandas>=2.2
      - pyomo>=6.10.1
      - rich>=14.3
      - typer>=0.16
      - xlrd>=2
variables:
  # This Ipopt's idle threads spin, which slows solves that run side by side up to tenfold.
  OMP_NUM_THREADS: "1"
