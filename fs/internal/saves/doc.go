// Package saves has the rules that turn what editors do into saves. It has no kernel, clock, processes or database of
// its own: a mount tells it of events and of the time, and carries out the effects.
//
// A [Writer] follows one open file, and judges whether a close ends its save. A [Plan] takes the events of one
// request, and gives the batch that makes them safe in the database. The [Queue] holds what is staged, and says when
// that is [Due] to be sealed as revisions.
//
// The steps of a save, such as writing a temporary and renaming it, are joined in two ways. While the earlier step is
// staged, the later one amends or withdraws it, and nobody else ever sees it. Once it has been sealed, the later one
// has it folded.
package saves
