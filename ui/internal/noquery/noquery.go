// Package noquery keeps bubbletea from asking the terminal for its background
// colour as the program starts, which takes five seconds if nothing answers.
//
// Go initialises packages in the order of their import paths, each as soon as
// its imports are ready. So this one comes before bubbletea only while it
// imports nothing that bubbletea does not.
package noquery

import "github.com/charmbracelet/lipgloss"

func init() { lipgloss.SetHasDarkBackground(true) }
