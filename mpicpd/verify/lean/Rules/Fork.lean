import Text.Line

/-! What the check of any node of a tree gives. -/

namespace Mpicpd

/-- A node has no solution if its children have none. A child is known by its `place`, and may rely
on its earlier siblings having been refuted. `given` is what the part assumes. -/
structure Fork {μ : Type} (given : Prop) (Possible : μ → Prop) (Node : μ → Type) (goal : Prop) where
  count : Nat
  place : Nat → μ
  enter : (i : Nat) → i < count → (given → ∀ j < i, ¬ Possible (place j)) → Node (place i)
  closes : given → (∀ j < count, ¬ Possible (place j)) → ¬ goal

variable {μ ν : Type} {given goal goal' : Prop} {Possible : ν → Prop} {Node : ν → Type}

/-- The same fork, among the places and nodes of all rules. -/
@[inline] def Fork.embed {Own : μ → Type} (place : μ → ν)
    (fork : Fork given (Possible <| place ·) Own goal) (node : {p : μ} → Own p → Node (place p))
    (implies : given → goal' → goal) : Fork given Possible Node goal' where
  count := fork.count
  place i := place (fork.place i)
  enter i lt earlier := node (fork.enter i lt earlier)
  closes h refuted := mt (implies h) (fork.closes h refuted)

def Fork.leaf (anywhere : ν) (closes : given → ¬ goal) : Fork given Possible Node goal :=
  ⟨0, fun _ => anywhere, fun _ lt => absurd lt (by simp), fun h _ => closes h⟩

end Mpicpd
