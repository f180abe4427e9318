site_name: submodgym
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/hooks.py]
theme:
  name: material
  font: false
  features: [content.code.copy]
validation:
  omitted_files: info
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format }
nav:
  - Home: index.md
  - Tutorials: [tutorials/benchmark.md, tutorials/campaign.md, tutorials/seeds.md, tutorials/sites.md, examples/README.md]
  - How-to guides: [how-to/plans.md, how-to/constraints.md, how-to/advice.md, how-to/compare.md, how-to/own-agent.md, how-to/training.md, how-to/own-application.md, how-to/clusters.md]
  - Explanation: [explanation/suites.md, explanation/papers.md, explanation/architecture.md]
  - Reference: [reference/terms.md, reference/environments.md, reference/agents.md, reference/files.md, reference/shortlist.md, reference/graph-observation.md, reference/leaderboard.md, reference/benchmarks.md, reference/api.md]
