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
  - terms.md
  - Deciding: [plans.md, constraints.md, advice.md, files.md]
  - Learning: [environments.md, suite.md, shortlist.md, graph-observation.md, own-agent.md, training.md]
  - Judging: [agents.md, certified-ratios.md, clusters.md]
  - Results: [leaderboard.md, papers.md, benchmarks.md]
  - Extending: [own-application.md, architecture.md]
  - api.md
