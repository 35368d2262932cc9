import Algebra.Solving
import Tensors.Axes
import Text.Line

/-! The lines `symmetry` and `product`, and what lemmas say about the core. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {core : Slices K} {f g : Vec K → Vec K}

/-- `P,Q` or `P,Q,t`, for slices of this shape. -/
@[specialize] def Map.read (K : Type) [Scalars K] [Packing K] (word : Word) (rows cols : Nat) :
    Check (Map K) := do
  let P :: Q :: rest := word.split | malformed "a word is missing"
  let map : Map K := ⟨← P.rows K rows, ← Q.rows K cols, !rest.isEmpty⟩
  _ ← expect (rest.map (·.text) ∈ [[], ["t"]]) "only t may follow two matrices"
  _ ← require (map.swaps → rows = cols) "only square slices can be transposed"
  return map

/-- The inverse, if there is one. Whoever relies on it checks it. -/
@[specialize] def Map.inverse (map : Map K) : Map K :=
  if map.swaps then ⟨invert map.Q, invert map.P, true⟩ else ⟨invert map.P, invert map.Q, false⟩

@[specialize] def Slices.image (T : Slices K) (map : Map K) : Slices K :=
  T.changed (map.change T.rows T.cols map.P.length map.Q.length)

/-- The slice at `f u` can be changed into that at `u`, by one change for all `u`. -/
structure Keeps (core : Slices K) (f : Vec K → Vec K) : Prop where
  linear : Linear f
  short : ∀ u, f (take core.n u) = f u
  back : ∃ change : Change K core.rows core.cols core.rows core.cols,
    ∀ u, change.matrix (combine core.list (f u)) = combine core.list u

theorem combine_take (rows : List (Vec K)) (u : Vec K) :
    combine rows (take rows.length u) = combine rows u := by
  simp only [combine_eq]
  exact sumOf_congr (by grind)

theorem Keeps.take (core : Slices K) : Keeps core (take core.n) :=
  ⟨linear_take _, fun _ => within_take.take_eq, .id, combine_take core.list⟩

theorem Keeps.comp (hg : Keeps core g) (hf : Keeps core f) : Keeps core fun u => g (f u) := by
  obtain ⟨a, ha⟩ := hf.back
  obtain ⟨b, hb⟩ := hg.back
  exact ⟨hg.linear.comp hf.linear, by simp [hf.short], a.comp b, by simp [Change.comp, ha, hb]⟩

theorem Slices.changed_eq {change : Change K core.rows core.cols core.rows core.cols}
    (back : ∀ u, change.matrix (combine core.list (f u)) = combine core.list u) (A : List (Vec K)) :
    (core.restrict (A.map f)).changed change = core.restrict A := by
  simp [Slices.restrict, Slices.changed, back]

abbrev Symmetry (core : Slices K) := {rows : List (Vec K) // Keeps core (combine rows)}

@[specialize] def Symmetry.read (core : Slices K) (words : List Word) : Check (Symmetry core) := do
  let [matrix, forth, back] := words | wrongWords
  let M ← matrix.rows K core.n
  let ⟨square⟩ ← require (M.length = core.n) "a vector or a matrix does not fit the tensor"
  let image := core.image (← Map.read K forth core.rows core.cols)
  _ ← require (image = core.restrict M) "the map does not keep the space"
  let change :=
    (← Map.read K back core.rows core.cols).change core.rows core.cols core.rows core.cols
  let ⟨undone⟩ ← require ((core.restrict M).list.map change.matrix = core.list)
    "the second map does not undo the first"
  return ⟨M, linear_combine M, square ▸ combine_take M, change, fun u => by
    rw [← (linear_combine core.list).combine, ← change.linear.combine]
    exact congrArg (combine · u) undone⟩

/-- The vectors, after each symmetry that the labels name. -/
@[specialize] def moveBy (symmetries : Labels (Symmetry core)) (labels : List Word)
    (vs : List (Vec K)) : Check {ws // ∃ f, Keeps core f ∧ ws = vs.map f} :=
  labels.foldlM (init := ⟨vs.map (take core.n), _, .take core, rfl⟩) fun ⟨ws, h⟩ label => do
    let ⟨M, keeps⟩ ← symmetries.cited label
    return ⟨ws.map (combine M), by
      obtain ⟨f, hf, rfl⟩ := h
      exact ⟨_, keeps.comp hf, by simp⟩⟩

@[specialize] def Symmetry.product (symmetries : Labels (Symmetry core)) (words : List Word) :
    Check (Symmetry core) := do
  let [word] := words | wrongWords
  let ⟨rows, h⟩ ← moveBy symmetries word.split (identity core.n)
  return ⟨rows, by
    obtain ⟨f, keeps, rfl⟩ := h
    rwa [show combine ((identity core.n).map f) = f from funext fun u => by
      rw [keeps.linear.combine, combine_identity, keeps.short]]⟩

/-- What a `lemma` line says, or with `within` a `lifts` line. -/
structure Fact (K : Type) [Scalars K] [Packing K] where
  basis : List (Vec K)
  bound : Nat
  within : Option Nat

def Fact.Holds (core : Slices K) : Fact K → Prop
  | ⟨basis, bound, none⟩ => (core.restrict basis).Needs bound
  | ⟨basis, bound, some within⟩ =>
    ∀ ts, core.CPD ts → ts.length ≤ within → bound ≤ ts.countP (apply basis ·.a ≠ 0)

/-- A symmetry carries a fact to another subspace. -/
theorem Fact.Holds.moved {basis bound within} (h : Fact.Holds core ⟨basis, bound, within⟩)
    (keeps : Keeps core f) : Fact.Holds core ⟨basis.map f, bound, within⟩ := by
  obtain ⟨change, back⟩ := keeps.back
  cases within with
  | none => exact .of_changed (f := change) (Slices.changed_eq back basis ▸ h)
  | some within =>
    intro ts cpd short
    have moved := (cpd.restrict ((identity core.n).map f)).changed change
    rw [Slices.changed_eq back, Slices.restrict_identity] at moved
    refine Nat.le_trans (h _ moved (by simpa)) ?_
    simp [Function.comp_def, Term.changed, apply_eq_zero, apply_dot, keeps.linear.combine,
      combine_identity, keeps.short, -Classical.not_forall]

end Mpicpd
