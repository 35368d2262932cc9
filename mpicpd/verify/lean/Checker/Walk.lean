import Algebra.Orbits
import Rules.Fork

/-! Follows the lines of one part through a tree, whatever its rules are. -/

namespace Mpicpd

variable {μ σ : Type} {given : Prop} {Possible : μ → Prop} {Node : μ → Type}

/-- Places that are refuted, in the order of the tree. -/
abbrev Refuted (given : Prop) (Possible : μ → Prop) :=
  {places : List μ // given → ∀ p ∈ places, ¬ Possible p}

structure Reader (given : Prop) (Possible : μ → Prop) (σ : Type) where
  lines : List Line
  /-- The children that earlier parts have refuted, and that the walk has yet to pass. -/
  assumed : Refuted given Possible
  /-- What the rules keep from one node to the next. -/
  cache : σ

inductive Outcome (given : Prop) (Possible : μ → Prop) (σ : Type) (goal : Prop) where
  | refuted (reader : Reader given Possible σ) (proof : given → ¬ goal)
  /-- The lines ran out. These are the earlier children of the nodes above that position. -/
  | cut (earlier : Refuted given Possible)

/-- Refutes the children from `i` on. -/
@[specialize] def walk [DecidableEq μ]
    (expand : {p : μ} → Node p → σ → Line → Check (Fork given Possible Node (Possible p) × σ))
    {goal : Prop} (fork : Fork given Possible Node goal) (i : Nat)
    (earlier : given → ∀ j < i, ¬ Possible (fork.place j)) (reader : Reader given Possible σ) :
    (fuel : Nat) → Check (Outcome given Possible σ goal)
  | 0 => malformed "the tree is too large"
  | fuel + 1 =>
    if lt : i < fork.count then
      have next (h : given → ¬ Possible (fork.place i)) (g : given) :
          ∀ j < i + 1, ¬ Possible (fork.place j) :=
        Nat.forall_lt_succ_right.2 ⟨earlier g, h g⟩
      let cut (below : Refuted given Possible) : Check (Outcome given Possible σ goal) :=
        pure <| .cut ⟨mapBelow i fork.place ++ below.1, fun g =>
          List.forall_mem_append.2 ⟨by simpa using earlier g, below.2 g⟩⟩
      let ⟨lines, assumed, cache⟩ := reader
      if skipped : assumed.1.head?.any (· = fork.place i) then
        walk expand fork (i + 1) (next fun g => assumed.2 g _
            (List.mem_of_head? (by simpa [Option.any_eq_true] using skipped)))
          ⟨lines, ⟨assumed.1.tail, fun g p mem => assumed.2 g p (List.mem_of_mem_tail mem)⟩,
            cache⟩ fuel
      else match lines with
      | [] => cut ⟨[], by simp⟩
      | line :: lines => do
        let (below, cache) ← line.about (expand (fork.enter i lt earlier) cache line)
        match ← walk expand below 0 (by simp) ⟨lines, assumed, cache⟩ fuel with
        | .refuted reader proof => walk expand fork (i + 1) (next proof) reader fuel
        | .cut below => cut below
    else pure (.refuted reader fun g => fork.closes g fun j h => earlier g j (by omega))

/-- How a part ends: with its lemma proved, or at a position. -/
inductive Ending (given : Prop) (Possible : μ → Prop) (goal : Prop) where
  | proved (proof : given → ¬ goal)
  | cut (earlier : Refuted given Possible)

/-- Walks the tree below its root, which must use up the lines and what is assumed. -/
@[inline] def walkAll [DecidableEq μ]
    (expand : {p : μ} → Node p → σ → Line → Check (Fork given Possible Node (Possible p) × σ))
    {goal : Prop} (root : Fork given Possible Node goal) (reader : Reader given Possible σ) :
    Check (Ending given Possible goal) := do
  match ← walk expand root 0 (by simp) reader endless with
  | .cut earlier => return .cut earlier
  | .refuted reader proof =>
    _ ← require reader.assumed.1.isEmpty "the part does not begin at its position"
    if let line :: _ := reader.lines then line.about (malformed "there is no such rule here")
    return .proved proof

end Mpicpd
