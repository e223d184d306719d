//go:build unix

package external

import (
	"os"
	"os/signal"
	"syscall"
	"time"
)

// suspend stops ferry's process group. The system ignores that where no shell
// could continue it, and bubbletea's own way would then wait for ever.
func suspend() error {
	const grace = 300 * time.Millisecond
	continued := make(chan os.Signal, 1)
	signal.Notify(continued, syscall.SIGCONT)
	defer signal.Stop(continued)
	if err := syscall.Kill(0, syscall.SIGTSTP); err != nil {
		return err
	}
	for range 2 { // the first wait may run out while ferry is stopped
		select {
		case <-continued:
			return nil
		case <-time.After(grace):
		}
	}
	return errNoJobControl
}
