package sshtest

const passwordHash = "$6$testing$RLH3tzLu10A6be6g/VD3.Q4BbGmqYPCe324EONJXBdROvoukwSoCUiEaeNp55HB.mNt1pFHbV21YtfBDOT5JG0"

const keysScript = `
ssh-keygen -q -t ed25519 -N '' -f key
ssh-keygen -q -t ecdsa -m PEM -N '' -f host_key
ssh-keygen -e -f key.pub >key.rfc4716
echo "box $(cat host_key.pub)" >known_hosts
chmod 644 key.pub key.rfc4716
`

const mountScript = `
mount -t tmpfs -o mode=755 none /run
mkdir /run/sshd /run/test /run/jail /run/programs
mount --bind . /run/test
mount --bind jail /run/jail
mount --bind "$1" /run/programs
mount --bind "$1/usr/lib/openssh" /usr/lib/openssh
for file in passwd group shadow; do mount --bind $file /etc/$file; done
mount -t tmpfs none /var/log
export LD_LIBRARY_PATH=$(echo /run/programs/usr/lib/*-gnu* /run/programs/lib/*-gnu* | tr ' ' :)
`

const sshdConfig = `
ListenAddress 127.0.0.1:$PORT
HostKey /run/test/host_key
AuthorizedKeysFile /run/test/key.pub
StrictModes no
PidFile none
UsePAM no
AllowUsers tester
Subsystem sftp $SFTP
`

const proftpdConfig = `
ModulePath /run/programs/usr/lib/proftpd
LoadModule mod_sftp.c
DefaultAddress 127.0.0.1
SocketBindTight on
Port $PORT
UseIPv6 off
UseReverseDNS off
User sshd
Group tester
PidFile /run/proftpd.pid
ScoreboardFile /run/proftpd.scoreboard
DelayEngine off
DelayTable none
ControlsEngine off
WtmpLog off
TransferLog none
AuthOrder mod_auth_unix.c
RequireValidShell off
UseFtpUsers off
DefaultRoot /run/jail
AllowOverwrite on
SFTPEngine on
SFTPHostKey /run/test/host_key
SFTPAuthorizedUserKeys file:/run/test/key.rfc4716
`

// The key exchange is the quickest, as the tests make many.
const sshConfig = `
Host *
HostName 127.0.0.1
Port $PORT
User tester
HostKeyAlias box
IdentityFile $DIR/key
IdentitiesOnly yes
IdentityAgent none
UserKnownHostsFile $DIR/known_hosts
GlobalKnownHostsFile none
KexAlgorithms curve25519-sha256
`
