import Checker.Compiled.F2
import Checker.Compiled.F3
import Checker.Compiled.F4
import Fields.Arrays

/-! The whole check, over any field. A certificate comes as blocks of lines: its header, and then
each symmetry and each part of a lemma. -/

namespace Mpicpd

inductive State where
  | fresh
  | two (run : Run F2)
  | three (run : Run F3)
  | four (run : Run F4)
  | other (F) (run : Run (Element F))

def State.Sound : State → Prop
  | fresh => True
  | two run | three run | four run | other _ run => run.Sound

/-- Conway's polynomials without their leading terms, written as elements are. -/
def moduli : List (Nat × Nat) :=
  [(4, 3), (8, 3), (16, 3), (32, 5), (64, 27), (128, 3), (256, 29), (9, 8), (27, 7), (81, 56),
      (243, 7),
   (25, 22), (125, 18), (49, 45), (121, 79), (169, 158)]

def State.start (block : List Line) : Check {state : State // state.Sound} := do
  let first :: lines := block | malformed "the file ends too soon"
  if first.rule = "mpicpd-sweep" then
    first.about (uncovered "maximum ranks"
      "use check_sweep.cpp, which `mpicpd verify` runs without --lean")
  let version ← first.soleNumber "mpicpd-certificate" 0 999
  if version ≠ 2 then
    first.about <|
      uncovered s!"version {version}" "run `mpicpd certify` again, which writes version 2"
  let field :: lines := lines | malformed "the header ends too soon"
  let q ← field.soleNumber "field" 2 256
  let p := ((List.range' 2 q).find? (q % · = 0)).getD q
  let some k :=
    (List.range 9).find? (p ^ · = q) | field.about (malformed "no field has this many elements")
  let modulus := digits p k ((moduli.lookup q).getD 0)
  let start (K : Type) [Scalars K] [Packing K] (state : Run K → State)
      (same : ∀ run, run.Sound → (state run).Sound) :
      Check {state : State // state.Sound} := do
    return ⟨state { header := ← Header.read K p modulus lines },
      same _ ⟨by simp [Table.Sound], trivial⟩⟩
  match q with
  | 2 => start F2 .two fun _ => id
  | 3 => start F3 .three fun _ => id
  | 4 => start F4 .four fun _ => id
  | _ =>
    let F := Tables.make p modulus
    let ⟨isField⟩ ← expect F.IsField "the field's tables are wrong"
    start (Element ⟨F, isField⟩) (.other _) fun _ => id

/-- `memory` is the number of bytes that a part may take. -/
def State.step (memory : Nat) : (state : State) → List Line → Check (Step State.Sound state.Sound)
  | fresh, block =>
    return let ⟨state, sound⟩ := ← State.start block; ⟨state, fun _ => pure ⟨fun _ => sound⟩⟩
  | two run, block => (F2.step memory run block).map fun ⟨next, owed⟩ => ⟨two next, owed⟩
  | three run, block => (F3.step memory run block).map fun ⟨next, owed⟩ => ⟨three next, owed⟩
  | four run, block => (F4.step memory run block).map fun ⟨next, owed⟩ => ⟨four next, owed⟩
  | other F run, block => (Run.step memory run block).map fun ⟨next, owed⟩ => ⟨other F next, owed⟩

def State.finish : (state : State) → Check {claim : Claim // state.Sound → claim.Holds}
  | fresh => malformed "the file ends too soon"
  | two run | three run | four run | other _ run => run.finish

/-- Reads the block with this number, and checks it if it is `mine`. -/
def feed (memory : Nat) (mine : Nat → Bool) : Nat × State → List Line → Check (Nat × State)
  | (number, state), block => do
    let ⟨next, owed⟩ ← state.step memory block
    if mine number then discard (owed ())
    return (number + 1, next)

/-- One share of the check. -/
def checkShare (memory : Nat) (mine : Nat → Bool) (blocks : List (List Line)) : Check Claim := do
  let (_, state) ← blocks.foldlM (feed memory mine) (0, .fresh)
  return (← state.finish).1

def check (memory : Nat) (blocks : List (List Line)) : Check Claim :=
  checkShare memory (fun _ => true) blocks

end Mpicpd
