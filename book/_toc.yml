format: jb-book
root: index
parts:
  - caption: The method
    chapters:
      - file: method/model
      - file: method/penalties
      - file: method/estimation
      - file: method/tuning
      - file: method/groups
      - file: method/wide
  - caption: The reproduction
    chapters:
      - file: reproduction/verdict
      - file: reproduction/check
      - file: reproduction/design
      - file: reproduction/selection
      - file: reproduction/inference
      - file: reproduction/notch
      - file: reproduction/time
      - file: reproduction/lung
      - file: reproduction/standin
      - file: reproduction/public
      - file: reproduction/exhibits
  - caption: Beyond the paper
    chapters:
      - file: beyond/choices
      - file: beyond/families
      - file: beyond/stepwise
      - file: beyond/intervals
      - file: beyond/prediction
  - caption: Using mpr
    chapters:
      - file: using/tutorial
      - file: using/predict
      - file: using/kinds-of-data
      - file: using/inputs
      - file: using/command-line
  - caption: Reference
    chapters:
      - file: reference/api
      - file: reference/speed
      - file: reference/data
      - file: reference/rerun
      - file: reference/contributing
      - file: reference/bibliography
