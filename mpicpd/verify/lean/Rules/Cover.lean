import Algebra.Lines
import Algebra.Orbits
import Rules.Budget
import Rules.Fork
import Rules.Profiles

/-! The rule `cover`: a node of the tree of profiles. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {given : Prop} {problem : Problem K}
variable {path : List (Vec K)}

def Limit.Valid (limit : Limit) (given : Prop) (problem : Problem K) : Prop :=
  given → ∀ profile, problem.HasProfile profile → limit.cost (profile.map place) ≤ limit.allowance

theorem Lines.get_place (lines : Lines K problem.n) {profile : List (Vec K)} {a : Vec K}
    (h : problem.HasProfile profile) (mem : a ∈ profile) :
    place a < lines.all.size ∧ lines.get (place a) = a := by
  obtain ⟨within, nonzero, same⟩ := h.mem mem
  simpa only [same] using! lines.complete a within nonzero

namespace Cover

/-- The places of the functionals that complete the path to a profile. -/
def Rest (given : Prop) (problem : Problem K) (path : List (Vec K)) (xs : List Nat) : Prop :=
  given ∧ ∃ rest, problem.HasProfile (path ++ rest) ∧ xs = rest.map place

structure Node (given : Prop) (problem : Problem K) (path : List (Vec K)) where
  room : Array Nat
  valid : ∀ xs, Rest given problem path xs → HasRoom room xs

def root (lines : Lines K problem.n) : Node given problem [] where
  room := .replicate lines.all.size problem.terms
  valid := by
    rintro _ ⟨_, rest, h, rfl⟩ a
    have : a ∈ rest.map place → a < lines.all.size := fun mem => by
      obtain ⟨b, hb, rfl⟩ := List.mem_map.1 mem
      exact (lines.get_place h hb).1
    grind [h.length, List.count_le_length (l := rest.map place) (a := a), List.count_eq_zero]

/-- A symmetry that keeps the path, and its inverse, as tables for the functionals. -/
structure Move (problem : Problem K) (path : List (Vec K)) where
  (table inverse : List (Vec K))
  sound : ∀ a, problem.Possible (a :: path) → problem.Possible (normal (combine table a) :: path)

@[specialize] def Move.read (symmetries : Labels (Symmetry problem.core)) (path : List (Vec K))
    (word : Word) : Check (Move problem path) := do
  let ⟨moved, keeps⟩ ← moveBy symmetries word.split problem.basis
  let G := coordinates problem.basis moved
  let ⟨onto⟩ ← require (G.map (combine problem.basis) = moved) "a vector lies outside its space"
  let table := (identity problem.n).map (apply G)
  let inverse := invert table
  let ⟨undone⟩ ← require (table.map (combine inverse) = identity problem.n) "the matrix is singular"
  let ⟨fixed⟩ ← require (∀ a ∈ path, normal (combine table a) = a) "a symmetry moves the profile"
  return ⟨table, inverse, fun a ⟨rest, h⟩ => by
    obtain ⟨f, keeps, rfl⟩ := keeps
    have tabled {a} (within : Within problem.n a) : combine table a = apply G a :=
      (linear_apply G).table within
    have moved := h.moved keeps onto fun a within zero => by
      rw [← within.take_eq, ← combine_identity, ← undone, (linear_combine _).combine, tabled within,
        zero, (linear_combine _).zero]
    rw [List.map_append,
        List.map_congr_left (l := a :: path) (g := fun a => normal (combine table a))
      fun b mem => by rw [tabled (h.mem (List.mem_append_left _ mem)).1],
      List.map_cons, List.map_congr_left (l := path) fixed, List.map_id'] at moved
    exact ⟨_, moved⟩⟩

/-- Reads `LIMIT`, `+LIMIT` or `TIMES+LIMIT`. -/
def readTimes (word : Word) : Check (Nat × Word) :=
  match word.findIdx? (· = 43) with
  | none => pure (0, word)
  | some 0 => pure (1, word.extract 1 word.size)
  | some i => return (← Word.number (word.extract 0 i) 1 (2 ^ 20), word.extract (i + 1) word.size)

theorem possible_of_mem (lines : Lines K problem.n) {xs : List Nat} {i : Nat}
    (h : Rest given problem path xs) (mem : i ∈ xs) : problem.Possible (lines.get i :: path) := by
  obtain ⟨_, rest, h, rfl⟩ := h
  obtain ⟨a, ha, rfl⟩ := List.mem_map.1 mem
  rw [(lines.get_place h (List.mem_append_right _ ha)).2]
  exact ⟨rest.erase a, h.perm (((List.perm_cons_erase ha).append_left path).trans List.perm_middle)⟩

@[specialize] def expand (lines : Lines K problem.n) (symmetries : Labels (Symmetry problem.core))
    (limitOf : Word → Check {limit : Limit // limit.Valid given problem})
    (node : Node given problem path) (line : Line) :
    Check (Fork given problem.Possible (Node given problem) (problem.Possible path)) := do
  let price :: cited := line.words | malformed "a word is missing"
  let price ← price.number 0 (2 ^ 20)
  let left := problem.terms - path.length
  let size := lines.all.size
  let onPath := addAt (path.map place).toArray 1 (.replicate size 0)
  let start : Budget (Rest given problem path) :=
    ⟨node.room.map (min left), .replicate size 0, 0, fun xs h => by
      refine ⟨fun a => ?_, by
        simp [Array.getElem?_replicate, apply_ite (Option.getD · 0), Nat.sumOf_const]⟩
      have := node.valid xs h a
      obtain ⟨_, rest, h, rfl⟩ := h
      grind [h.length, List.count_le_length (l := rest.map place) (a := a)]⟩
  let budget ← cited.foldlM (init := start) fun budget word => do
    let (times, label) ← readTimes word
    let ⟨limit, valid⟩ ← limitOf label
    return budget.charge limit times (limit.slack onPath) fun _ ⟨g, _, h, eq⟩ =>
      Limit.cost_le_slack (by simpa [eq] using valid g _ h)
  let moves ← line.symmetries.mapM (Move.read symmetries path)
  let children := (← line.children.mapM fun word => place <$> word.functional K problem.n).toArray
  let child i := children.getOr i 0
  let turns := Turns.make (fun i => problem.Possible (lines.get i :: path)) size children.size child
    moves (fun m i => place (combine m.inverse (lines.get i)))
    (fun m i => place (combine m.table (lines.get i))) fun m i h => by
      have ⟨rest, moved⟩ := m.sound _ h
      have := (lines.get_place moved List.mem_cons_self).2
      simp only [place, normal_normal] at this ⊢
      exact ⟨rest, by rwa [this]⟩
  let ⟨short⟩ ← require (budget.most price (turns.before children.size) < (left * price : Nat))
    "a profile can avoid all the children"
  let ⟨placed⟩ ← require (allBelow children.size fun i => place (lines.get (child i)) = child i)
    "a vector is zero"
  return {
    count := children.size
    place i := lines.get (child i) :: path
    enter i lt earlier := {
      room := budget.room.mapIdx fun a room =>
        if room = 0 || turns.before i a then 0 else if a = child i then room - 1 else room
      valid := by
        rintro _ ⟨g, rest, h, rfl⟩ a
        have above : Rest given problem path (child i :: rest.map place) :=
          ⟨g, _, h.perm List.perm_middle.symm, by
            simpa using (of_decide_eq_true (allBelow_iff.1 placed i lt)).symm⟩
        have fits := (budget.valid _ above).1 a
        have : turns.before i a → (rest.map place).count a = 0 := fun banned =>
          List.count_eq_zero.2 fun mem =>
            Turns.refuted banned (earlier g)
              (possible_of_mem lines above (by simp only [List.mem_cons, mem, or_true]))
        generalize rest.map place = xs at *
        clear h above placed short earlier
        grind }
    closes g refuted := fun ⟨rest, h⟩ => by
      have here : Rest given problem path _ := ⟨g, rest, h, rfl⟩
      have := budget.le_most price (banned := turns.before children.size) here fun a mem banned =>
        Turns.refuted banned refuted (possible_of_mem lines here mem)
      rw [show (rest.map place).length = left by have := h.length; simp at this ⊢; omega] at this
      omega }

end Cover

end Mpicpd
