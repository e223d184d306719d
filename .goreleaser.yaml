version: 2
project_name: ferry
before:
  hooks:
    - go run ./internal/tools/mangen .generated
builds:
  - env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    ldflags: ["-s -w -X ferry/internal/cli.version={{ .Version }}"]
archives:
  - formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files:
      - README.md
      - docs/*
      - { src: .generated/man/*, dst: man, strip_parent: true }
      - { src: .generated/completions/*, dst: completions, strip_parent: true }
nfpms:
  - formats: [deb]
    maintainer: The ferry maintainers
    section: utils
    description: |-
      Two-pane terminal file manager for remote storage
      Ferry moves files between the disk, Origin Storage, Swift and S3. It
      verifies every file, and resumes what was interrupted.
    recommends: [ca-certificates]
    contents:
      - { src: .generated/man/*, dst: /usr/share/man/man1/ }
      - { src: .generated/completions/ferry.bash, dst: /usr/share/bash-completion/completions/ferry }
      - { src: .generated/completions/ferry.zsh, dst: /usr/share/zsh/vendor-completions/_ferry }
      - { src: .generated/completions/ferry.fish, dst: /usr/share/fish/vendor_completions.d/ferry.fish }
      - { src: README.md, dst: /usr/share/doc/ferry/README.md }
      - { src: docs/*, dst: /usr/share/doc/ferry/docs/ }
changelog:
  disable: true
release:
  disable: true
