import Std.Data.HashMap
import Algebra.Span
import Text.Refusal

/-! The words of a certificate. Nothing is proved here, and nothing needs to be: whatever these
functions read, the rules check it. -/

namespace Mpicpd

abbrev Word := ByteArray

/-- `RULE WORD... / SYMMETRY... : CHILD...`. The rule is empty if the line is blank. -/
structure Line where
  number : Nat := 0
  rule : String := ""
  (words symmetries children : List Word := [])
  deriving Inhabited

def Word.text (word : @& Word) : String := (String.fromUTF8? word).getD "?"

namespace Line

/-- Says which line a refusal is about, unless that is known already. -/
@[inline] def about {α : Type} (line : Line) (check : Check α) : Check α :=
  check.mapError fun refusal =>
    if refusal.place ≠ "" then refusal
    else
      let printable := (line.rule.toList.take 20).map fun c => if c ≤ '~' then c else '?'
      { refusal with place := s!"line {line.number} ({String.ofList printable}): " }

/-- Reads the bytes before `i`, from the right. `found` has the words since the last `/` or `:`, and
the word in hand ends at `stop`. -/
def scan (bytes : @& ByteArray) (start number : Nat) :
    (i stop : Nat) → (found symmetries children : List Word) → Check Line
  | 0, _, _, _, _ => pure { number }
  | i + 1, stop, found, symmetries, children =>
    let c := if i ≤ start then 32 else bytes[i - 1]!
    if 32 < c ∧ c ≠ 47 ∧ c ≠ 58 then scan bytes start number i stop found symmetries children else
    let found := if i < stop then bytes.extract i stop :: found else found
    if i ≤ start then
      match found with
      | rule :: words => pure { number, rule := Word.text rule, words, symmetries, children }
      | [] => if symmetries.isEmpty ∧ children.isEmpty then pure { number }
        else malformed "the line has no rule"
    else if c = 47 then scan bytes start number i (i - 1) [] (found ++ symmetries) children
    else if c = 58 then scan bytes start number i (i - 1) [] symmetries (found ++ children)
    else if c = 32 ∨ c = 9 then scan bytes start number i (i - 1) found symmetries children
    else if c = 13 then malformed "a carriage return is not at the line's end"
    else malformed "there is a control character"

/-- The line between two places, less any carriage returns at its end. -/
def parse (bytes : @& ByteArray) (number start : Nat) : (stop : Nat) → Check Line
  | 0 => pure { number }
  | stop + 1 =>
    if start ≤ stop ∧ bytes[stop]! = 13 then parse bytes number start stop
    else (scan bytes start number (stop + 2) (stop + 1) [] [] []).mapError
      ({ · with place := s!"line {number}: " })

/-- Refuses symmetries and children. -/
def plain (line : Line) : Check (List Word) :=
  if line.symmetries.isEmpty ∧ line.children.isEmpty then pure line.words
  else malformed "too many words"

def bare (line : Line) : Check Unit := do
  _ ← expect (← line.plain).isEmpty "too many words"

end Line

def wrongWords {α : Type} : Check α := malformed "there are too many words, or too few"

def otherLine {α : Type} : Check α := malformed "another kind of line is due here"

namespace Word

def split (word : @& Word) (gap : UInt8 := 44) : List Word :=
  let rec go : (i stop : Nat) → List Word → List Word
    | 0, stop, found => if 0 < stop then word.extract 0 stop :: found else found
    | i + 1, stop, found =>
      if word[i]! ≠ gap then go i stop found
      else go i i (if i + 1 < stop then word.extract (i + 1) stop :: found else found)
  go word.size word.size []

def number (word : @& Word) (least most : Nat) : Check Nat :=
  let value := word.foldl (init := 0) fun value c =>
    if 48 ≤ c ∧ c ≤ 57 ∧ value ≤ most then 10 * value + (c - 48).toNat else most + 1
  if least ≤ value ∧ value ≤ most then pure value
  else malformed "a word is no number, or is out of range"

@[inline] def digit (word : Word) (i : Nat) : Nat :=
  let c := word[i]!
  if c - 48 < 10 then (c - 48).toNat else if c - 97 < 6 then (c - 87).toNat else 256

variable (K : Type) [Scalars K] [Packing K]

/-- An element has one hexadecimal digit, or two if there are more than 16. -/
@[inline] def numberAt (word : Word) (i : Nat) : Nat :=
  if order K ≤ 16 then word.digit i else 16 * word.digit (i + i) + word.digit (i + i + 1)

/-- How many vectors of this length the word holds. -/
@[specialize] def count (word : Word) (length : Nat) : Check Nat := do
  let digits := if order K ≤ 16 then 1 else 2
  _ ← expect (allBelow (word.size / digits) (word.numberAt K · < order K))
    "a digit is not valid, or an element is not in the field"
  _ ← require (0 < length ∧ word.size % (digits * length) = 0)
    "a vector or a matrix does not fit the tensor"
  return word.size / (digits * length)

@[inline] def vectorAt (word : Word) (start length : Nat) : Vec K :=
  ofFn length fun i => element (word.numberAt K (start + i))

/-- The rows of a matrix with so many columns. -/
@[specialize] def rows (word : Word) (columns : Nat) : Check (List (Vec K)) := do
  return mapBelow (← word.count K columns) fun i => word.vectorAt K (i * columns) columns

/-- Two vectors, one after the other. -/
@[specialize] def pair (word : Word) (m n : Nat) : Check (Vec K × Vec K) := do
  _ ← require ((← word.count K (m + n)) = 1) "a vector or a matrix does not fit the tensor"
  return (word.vectorAt K 0 m, word.vectorAt K m n)

@[specialize] def vector (word : Word) (length : Nat) : Check (Vec K) := do
  _ ← require ((← word.count K length) = 1) "a vector or a matrix does not fit the tensor"
  return word.vectorAt K 0 length

/-- A functional, scaled so that its last nonzero entry is 1. -/
@[specialize] def functional (word : Word) (length : Nat) : Check (Vec K) := do
  let a ← word.vector K length
  _ ← require (a ≠ 0) "a vector is zero"
  return normal a

end Word

abbrev Labels (α : Type) := Std.HashMap Word α

def Labels.define {α : Type} (labels : Labels α) (label : Word) (value : α) : Check (Labels α) :=
  if labels.contains label then malformed "the label is in use" else
    pure (labels.insert label value)

def Labels.cited {α : Type} (labels : @& Labels α) (label : @& Word) : Check α :=
  match labels[label]? with
  | some value => pure value
  | none => wrong "it cites something that has not been established"

end Mpicpd
