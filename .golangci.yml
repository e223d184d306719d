version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    # The layers that docs/architecture.md draws. Each rule lists what its files may import of ferry.
    depguard:
      rules:
        base:
          files: ["${config-path}/internal/base/**", "!$test"]
          allow: [ferry/internal/base]
          <<: &nothing-else
            list-mode: lax
            deny: [{ pkg: ferry, desc: "see the layers in docs/architecture.md" }]
        client:
          files: ["${config-path}/client/*.go", "!$test"]
          allow: [ferry/internal/base]
          <<: *nothing-else
        shared:
          files: ["${config-path}/internal/{policy,httpx,originwire}/**", "!$test"]
          allow: [ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client$, ferry/internal/base]
          <<: *nothing-else
        transfer:
          files: ["${config-path}/transfer/**", "!$test"]
          allow: [ferry/transfer, ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client$, ferry/internal/base]
          <<: *nothing-else
        settings:
          files: ["${config-path}/{config,keymap,internal/backend}/**", "!$test"]
          allow: [ferry/config, ferry/keymap, ferry/internal/backend, ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client$, ferry/internal/base]
          <<: *nothing-else
        back-ends:
          files: ["${config-path}/client/*/**", "!$test"]
          allow: [ferry/client/internal, ferry/client/rclone/internal, ferry/client/sftp/internal, ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client$, ferry/internal/base]
          <<: *nothing-else
        server:
          files: ["${config-path}/internal/server/**", "!**/servertest/*", "!$test"]
          allow: [ferry/internal/server, ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client$, ferry/internal/base]
          <<: *nothing-else
        ui:
          files: ["${config-path}/ui/**", "!$test"]
          allow: [ferry/ui, ferry/transfer, ferry/internal/wording, ferry/config, ferry/keymap, ferry/internal/backend, ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client$, ferry/internal/base]
          <<: *nothing-else
        remote:
          files: ["${config-path}/internal/remote/**", "!$test"]
          allow: [ferry/internal/remote, ferry/internal/server, ferry/config, ferry/keymap, ferry/internal/backend, ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client, ferry/internal/base]
          <<: *nothing-else
        cli:
          files: ["${config-path}/internal/cli/**", "${config-path}/*.go", "!$test"]
          allow: [ferry/internal/cli, ferry/ui, ferry/transfer, ferry/internal/wording, ferry/internal/remote, ferry/internal/server, ferry/config, ferry/keymap, ferry/internal/backend, ferry/internal/policy, ferry/internal/httpx, ferry/internal/originwire, ferry/client, ferry/internal/base]
          <<: *nothing-else
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [ferry]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-serial-runners: true
