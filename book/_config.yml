title: "mpr: a reproduction"
author: The mpr developers
copyright: "2026"
only_build_toc_files: true
bibtex_bibfiles: [references.bib]

execute:
  execute_notebooks: inline  # {eval} needs a running kernel
  timeout: -1
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

sphinx:
  local_extensions:
    docstrings: _ext
    downloads: _ext
    edition: _ext
    folds: _ext
  config:
    # In full, to leave out Thebe, whose script logs an error on every page.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinxcontrib.bibtex
      - docstrings
      - downloads
      - edition
      - folds
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    html_context: {default_mode: auto}
    html_extra_path: [../build/extra]
    html_sidebars: {"**": [navbar-logo.html, search-button-field.html, links.html, sbt-sidebar-nav.html]}
    html_theme_options: {home_page_in_toc: false, navbar_persistent: []}
    myst_heading_anchors: 2
    napoleon_google_docstring: false
    napoleon_use_rtype: false
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_eval_name_regex: .*
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    numfig_secnum_depth: 0
    templates_path: [_templates]
