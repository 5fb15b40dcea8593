# For conda users: the package's dependencies, as in pyproject.toml, and nox to run everything else.
name: mpr
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.4
  - click>=8.2
  - formulaic>=1.2
  - joblib>=1.4
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - nox
  - uv
  - pip
  - pip:
      - python-calamine>=0.11 # conda-forge's is too old
      - -e .
