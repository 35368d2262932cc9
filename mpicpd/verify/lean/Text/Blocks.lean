import Text.Line

/-! Cuts a stream into blocks of lines. The checker is sound however they are cut. -/

namespace Mpicpd

def longestLine : Nat := 2 ^ 26
/-- The most blank lines in a row, where a long one counts for several. -/
def mostBlanks : Nat := 2 ^ 20

structure Blocks where
  stream : IO.FS.Stream
  /-- What has been read, and where its next line starts. -/
  buffer : ByteArray := .empty
  start : Nat := 0
  number : Nat := 0
  /-- The first line of the next block, once it has been seen. -/
  waiting : Option Line := none

abbrev Reading := ExceptT Refusal IO

/-- The next line that is not blank, with its length. -/
def Blocks.line (input : Blocks) : Reading (Blocks × Option Line × Nat) := do
  let mut { stream, buffer, start, number, .. } := input
  let mut searched := start
  let mut blanks := 0
  repeat
    let mut stop := (buffer.findIdx? (· = 10) searched).getD buffer.size
    let refuse (reason : String) : Reading Unit := throw ⟨2, reason, s!"line {number + 1}: "⟩
    if longestLine < stop - start then refuse "the line is too long"
    if stop = buffer.size then
      let more ← stream.read (max (2 ^ 18) (stop - start)).toUSize
      if !more.isEmpty then
        (buffer, searched, start) := (buffer.extract start stop ++ more, stop - start, 0)
        continue
      if stop ≤ start then break
    if number = 0 ∧ buffer[0]? = some 0x1f then refuse "the file is gzipped; pipe it through zcat"
    let mark := if number = 0 ∧ buffer.extract 0 3 == "\uFEFF".toUTF8 then 3 else 0
    let line ← Line.parse buffer (number + 1) (start + mark) stop
    let length := stop - start
    blanks := blanks + 1 + length / 64
    if line.rule.isEmpty ∧ (buffer.extract (start + mark) stop).data.any (32 < ·) then
      refuse "the line has no rule"
    if line.rule.isEmpty ∧ mostBlanks < blanks then refuse "there are too many blank lines"
    (start, searched, number) := (stop + 1, stop + 1, number + 1)
    if !line.rule.isEmpty then return ({ stream, buffer, start, number }, some line, length)
  return ({ stream, buffer, start, number }, none, 0)

/-- A block begins at a lemma, a symmetry or `end`, and after a `part` line. At the end it is
empty. -/
def Blocks.next (input : Blocks) (memory : Nat) : Reading (Blocks × List Line) := do
  let mut lines := input.waiting.toArray
  let mut input := input
  let mut bytes := 0
  repeat
    let (rest, line, length) ← input.line
    input := rest
    let some line := line | break
    if !lines.isEmpty ∧ line.rule ∈ ["lemma", "lifts", "symmetry", "product", "end"] then
      return ({ input with waiting := line }, lines.toList)
    lines := lines.push line
    bytes := bytes + 100 + length + 60 *
      (line.words.length + line.symmetries.length + line.children.length)
    _ ← line.about (expect (bytes < memory) "it needs too much memory")
    if line.rule = "part" then break
  return (input, lines.toList)

end Mpicpd
