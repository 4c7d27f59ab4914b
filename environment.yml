# From the checkout: conda env create -f environment.yml. The packages and their versions are in pyproject.toml.
name: hentk
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14  # the last numba for Intel Macs has no wheel for a later one
  - pip
  - pip:
      - --editable .
