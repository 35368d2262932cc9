import Std.Data.HashSet
import Algebra.Lists

/-! Orbits under symmetries. One move finds the next member, and another, which is proved to keep
solutions, must lead back. So nothing about groups has to be proved. -/

namespace Mpicpd

variable {α μ σ : Type}

/-- More steps than any run can take. Loops count them down, so that they plainly end. -/
def endless : Nat := 2 ^ 62

/-- Marks all that the moves reach from `start`, each with a proof that it has the property. -/
@[inline] def markOrbit (Q : α → Prop) (moves : List μ) (next : μ → α → α)
    (linked : μ → α → α → Bool) (sound : ∀ m a b, linked m a b → Q a → Q b)
    (isNew : σ → α → Bool) (mark : σ → Subtype Q → σ) (start : Subtype Q) (marks : σ) : σ :=
  let rec @[specialize] go : Nat → Subtype Q → List μ → List (Subtype Q) → σ → σ
    | fuel + 1, a, m :: ms, later, marks =>
      let b := next m a
      if h : isNew marks b && linked m a b then
        let b := ⟨b, sound m a b (Bool.and_eq_true_iff.1 h).2 a.2⟩
        go fuel a ms (b :: later) (mark marks b)
      else go fuel a ms later marks
    | fuel + 1, _, [], b :: later, marks => go fuel b moves later marks
    | _, _, _, _, marks => marks
  if isNew marks start then go endless start moves [] (mark marks start) else marks

/-- For each number, 1 plus the first child in whose orbit it lies, or else 0. -/
structure Turns (P : Nat → Prop) (child : Nat → Nat) where
  array : Array Nat
  sound : ∀ a i, array.getOr a 0 = i + 1 → P a → P (child i)

variable {P : Nat → Prop} {child : Nat → Nat}

@[inline] def Turns.before (turns : Turns P child) (i a : Nat) : Bool :=
  let turn := turns.array.getOr a 0
  0 < turn && turn ≤ i

/-- Once a child is refuted, so is its orbit. -/
theorem Turns.refuted {turns : Turns P child} {i a : Nat} (h : turns.before i a)
    (earlier : ∀ j < i, ¬ P (child j)) : ¬ P a := by
  simp only [before, Bool.and_eq_true, decide_eq_true_eq] at h
  exact fun pa => earlier (turns.array.getOr a 0 - 1) (by omega) (turns.sound a _ (by omega) pa)

@[inline] def Turns.make (P : Nat → Prop) (size count : Nat) (child : Nat → Nat) (moves : List μ)
    (forth back : μ → Nat → Nat) (sound : ∀ m a, P a → P (back m a)) : Turns P child :=
  Nat.fold count (init := ⟨.replicate (if count = 0 then 0 else size) 0, by grind⟩) fun i _ turns =>
    markOrbit (fun a => P a → P (child i)) moves forth (fun m a b => back m b = a)
      (fun m a b h qa pb => qa (of_decide_eq_true h ▸ sound m b pb))
      (fun turns a => turns.array.getOr a 1 = 0)
      (fun turns a => ⟨turns.array.setIfInBounds a (i + 1), fun b j eq => by
        rw [getOr_set] at eq
        split at eq
        · grind
        · exact turns.sound b j eq⟩)
      ⟨child i, id⟩ turns

/-- A set whose members all have a property. -/
structure Known [BEq α] [Hashable α] (Q : α → Prop) where
  set : Std.HashSet α := ∅
  sound : ∀ {a}, set.contains a → Q a := by simp

@[inline] def Known.insert [BEq α] [Hashable α] [LawfulBEq α] {Q : α → Prop} (known : Known Q)
    (a : α) (h : Q a) : Known Q :=
  ⟨known.set.insert a, fun has => by grind [known.sound]⟩

end Mpicpd
