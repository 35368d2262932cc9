import Algebra.Lists

/-! The arithmetic of `cover`. Here a functional is just a number, and `Rest xs` says that the terms
that are left may have the functionals `xs`. -/

namespace Mpicpd

/-- The costs of a profile's functionals add up to at most the allowance. -/
structure Limit where
  allowance : Int
  /-- Each is a cost, with the functionals that have it. -/
  groups : List (Nat × Array Nat)

def Limit.cost (limit : Limit) (xs : List Nat) : Nat :=
  sumOf limit.groups fun group => group.1 * sumOf group.2.toList (xs.count ·)

theorem Limit.cost_append (limit : Limit) (xs ys : List Nat) :
    limit.cost (xs ++ ys) = limit.cost xs + limit.cost ys := by
  simp only [cost, List.count_append, Nat.sumOf_add, Nat.mul_add]

/-- Adds `amount` at each of the members. -/
def addAt (members : @& Array Nat) (amount : Nat) (array : Array Nat) : Array Nat :=
  members.foldr (fun a array => array.setIfInBounds a (array.getOr a 0 + amount)) array

theorem addAt_le (members : Array Nat) (amount : Nat) (array : Array Nat) (a : Nat) :
    (addAt members amount array).getOr a 0 ≤ array.getOr a 0 + amount * members.toList.count a := by
  rw [addAt, ← Array.foldr_toList]
  induction members.toList with
  | nil => simp
  | cons b _ ih =>
    rw [List.foldr_cons, getOr_set, List.count_cons, Nat.mul_add]
    split <;> simp_all <;> omega

def lowerAt (members : @& Array Nat) (most : Nat) (array : Array Nat) : Array Nat :=
  members.foldr
    (fun a array => if most < array.getOr a 0 then array.setIfInBounds a most else array) array

theorem le_lowerAt {members array : Array Nat} {most x a : Nat} (h : x ≤ array.getOr a 0)
    (member : a ∈ members.toList → x ≤ most) : x ≤ (lowerAt members most array).getOr a 0 := by
  rw [lowerAt, ← Array.foldr_toList]
  generalize members.toList = list at *
  induction list with
  | nil => exact h
  | cons b _ ih =>
    rw [List.foldr_cons]
    generalize List.foldr _ array _ = before at *
    grind

/-- What a limit has left, where `onPath` counts each functional on the path. -/
def Limit.slack (limit : @& Limit) (onPath : @& Array Nat) : Int :=
  limit.allowance - (sumOf limit.groups fun group =>
    group.1 * group.2.foldr (onPath.getOr · 0 + ·) 0 : Nat)

theorem Limit.cost_le_slack {limit : Limit} {path xs : List Nat} {size : Nat}
    (h : limit.cost (path ++ xs) ≤ limit.allowance) :
    limit.cost xs ≤ limit.slack (addAt path.toArray 1 (.replicate size 0)) := by
  have each a : (addAt path.toArray 1 (.replicate size 0)).getOr a 0 ≤ path.count a := by
    grind [addAt_le path.toArray 1 (.replicate size 0) a]
  generalize addAt .. = onPath at *
  have : (sumOf limit.groups fun group => group.1 * group.2.foldr (onPath.getOr · 0 + ·) 0) ≤
      limit.cost path := Nat.sumOf_le fun (_, members) _ => Nat.mul_le_mul_left _ <| by
    rw [← Array.foldr_toList]
    induction members.toList with
    | nil => simp
    | cons a _ ih => exact Nat.add_le_add (each a) ih
  rw [cost_append] at h
  unfold slack
  omega

def HasRoom (room : Array Nat) (xs : List Nat) : Prop := ∀ a, xs.count a ≤ room.getOr a 0

/-- The rooms, what each functional pays to the limits that are taken, and their slacks' sum. -/
structure Budget (Rest : List Nat → Prop) where
  (room paid : Array Nat)
  total : Int
  valid : ∀ xs, Rest xs → HasRoom room xs ∧ (sumOf xs (paid.getOr · 0) : Nat) ≤ total

variable {Rest : List Nat → Prop}

theorem sumOf_count_comm (xs ys : List Nat) : sumOf xs (ys.count ·) = sumOf ys (xs.count ·) := by
  simp only [List.count_eq_countP, Nat.countP_eq_sumOf]
  rw [Nat.sumOf_comm]
  exact sumOf_congr fun _ _ => sumOf_congr (by grind)

/-- Lowers the rooms by a limit, and takes it so many times. -/
def Budget.charge (budget : Budget Rest) (limit : @& Limit) (times : Nat) (slack : Int)
    (h : ∀ xs, Rest xs → limit.cost xs ≤ slack) : Budget Rest :=
  let ⟨room, paid, total, valid⟩ := budget
  { room := limit.groups.foldr (init := room) fun group room =>
      if group.1 = 0 then room else lowerAt group.2 (slack.toNat / group.1) room
    paid := if times = 0 then paid else
      limit.groups.foldr (init := paid) fun group => addAt group.2 (times * group.1)
    total := total + times * max slack (-1)
    valid xs rest := by
      obtain ⟨fits, pays⟩ := valid xs rest
      have within := h xs rest
      constructor
      · replace within : limit.cost xs ≤ slack.toNat := by omega
        unfold Limit.cost at within
        generalize limit.groups = groups at *
        induction groups with
        | nil => exact fits
        | cons group _ ih =>
          simp only [sumOf_cons] at within
          simp only [List.foldr_cons]
          split
          · exact ih (by omega)
          refine fun a => le_lowerAt (ih (by omega) a) fun mem => ?_
          have := Nat.mul_le_mul_left group.1 (Nat.le_sumOf mem (xs.count ·))
          exact (Nat.le_div_iff_mul_le (by omega)).2 (by grind)
      · split
        · simp_all
        have : sumOf xs ((limit.groups.foldr (init := paid) fun group =>
            addAt group.2 (times * group.1)).getOr · 0) ≤
              sumOf xs (paid.getOr · 0) + times * limit.cost xs := by
          unfold Limit.cost
          induction limit.groups with
          | nil => simp
          | cons group _ ih =>
            refine Nat.le_trans (Nat.sumOf_le fun a _ => addAt_le ..) ?_
            rw [Nat.sumOf_add, Nat.sumOf_mul, sumOf_count_comm, sumOf_cons, Nat.mul_add,
              Nat.mul_assoc]
            exact Nat.le_trans (Nat.add_le_add_right ih _) (by omega)
        have := Int.mul_le_mul_of_nonneg_left (show (limit.cost xs : Int) ≤ max slack (-1) by omega)
          (Int.natCast_nonneg times)
        grind }

/-- The most that the terms can pay, out of the slacks or as their unpaid prices. -/
@[inline] def Budget.most (budget : Budget Rest) (price : Nat) (banned : Nat → Bool) : Int :=
  budget.total + (sumBelow budget.room.size fun a =>
    let room := budget.room.getOr a 0
    if room = 0 || banned a then 0 else room * (price - budget.paid.getOr a 0) : Nat)

theorem Budget.le_most (budget : Budget Rest) (price : Nat) {banned : Nat → Bool} {xs : List Nat}
    (rest : Rest xs) (free : ∀ a ∈ xs, ¬ banned a) :
    (xs.length * price : Nat) ≤ budget.most price banned := by
  obtain ⟨fits, pays⟩ := budget.valid xs rest
  let unpaid a := price - budget.paid.getOr a 0
  have whole : xs.length * price ≤ sumOf xs (budget.paid.getOr · 0) +
      sumOf (List.range budget.room.size) fun a => xs.count a * unpaid a := by
    rw [Nat.sumOf_count List.nodup_range, ← Nat.sumOf_add, ← Nat.sumOf_const]
    exact Nat.sumOf_le fun a mem => by grind [fits a, List.count_pos_iff.2 mem]
  have := Nat.sumOf_le (l := List.range budget.room.size) (f := fun a => xs.count a * unpaid a)
    (g := fun a =>
      if budget.room.getOr a 0 = 0 || banned a then 0 else budget.room.getOr a 0 * unpaid a)
    fun a _ => by
      split
      · simp [show xs.count a = 0 by grind [fits a, List.count_eq_zero]]
      · exact Nat.mul_le_mul_right _ (fits a)
  simp only [most, sumBelow_eq, unpaid] at *
  omega

end Mpicpd
