name: ferry
version: ${VERSION}
arch: ${ARCH}
maintainer: The ferry maintainers
section: utils
description: |-
  Two-pane terminal file manager for remote storage
  Ferry moves files between the disk, Origin Storage, Swift and S3. It
  verifies every file, and resumes what was interrupted.
recommends: [ca-certificates]
contents:
  - { expand: true, src: "${STAGE}/ferry", dst: /usr/bin/ferry }
  - { expand: true, src: "${STAGE}/man/*", dst: /usr/share/man/man1/ }
  - { expand: true, src: "${STAGE}/completions/ferry.bash", dst: /usr/share/bash-completion/completions/ferry }
  - { expand: true, src: "${STAGE}/completions/ferry.zsh", dst: /usr/share/zsh/vendor-completions/_ferry }
  - { expand: true, src: "${STAGE}/completions/ferry.fish", dst: /usr/share/fish/vendor_completions.d/ferry.fish }
  - { expand: true, src: "${STAGE}/README.md", dst: /usr/share/doc/ferry/README.md }
  - { expand: true, src: "${STAGE}/docs/*", dst: /usr/share/doc/ferry/docs/ }
