import Algebra.Lines

/-! Guesses for the search for a code. Nothing is proved here, since the search checks each of
them. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K]

/-- The columns in an order on which equivalent codes tend to agree. Words and coordinates colour
each other, and ties of words are broken. -/
@[specialize] def sortedColumns (redundancy : Nat) (H : List (Vec K)) : List (Vec K) := Id.run do
  let length := H.length
  let rows := if length ≤ 2 * redundancy then kernel (combine H) (identity length)
    else (identity redundancy).map (apply H)
  let supports := (linesOf rows).toArray.map fun word => (filterBelow length (word⟦·⟧ ≠ 0)).toArray
  let mut places := Array.replicate length 1
  let mut words := supports.map fun _ => 0
  let keep (x : UInt64) := (x >>> 8).toNat
  for pass in [0:10] do
    words := words.mapIdx fun i colour =>
      let sum := supports[i]!.foldl
        (fun (sum : UInt64) j => sum + places[j]!.toUInt64) colour.toUInt64
      keep ((sum ^^^ sum >>> 29) * (sum ||| 0x9e3779b97f4a7c15)) >>> 16
    for h : i in [0:words.size] do
      places := supports[i]!.foldl (fun places j => places.modify j (· + words[i])) places
    if pass % 2 = 1 then
      let sorted := words.qsort
      if let some i := (List.range (sorted.size - 1)).find? fun i => sorted[i]! =
          sorted[i + 1]! then
        words := words.modify (words.idxOf sorted[i]!) (· + 1)
  return ((H.zip places.toList).mergeSort (·.2 ≤ ·.2)).map (·.1)

/-- The first columns that are independent. -/
@[specialize] def firstBasis (H : List (Vec K)) : List (Vec K) :=
  (H.foldl (init := (Echelon.nil, [])) fun (span, basis) h =>
    if span.reduce h = 0 then (span, basis) else (span.insert h, h :: basis)).2

/-- Matrices that keep the columns: they exchange two coordinates in which the `xs` are all equal,
or scale one in which they are all zero. -/
@[specialize] def plainSymmetries (redundancy : Nat) (xs : List (Vec K)) : List (List (Vec K)) :=
  let units : List (Vec K) := identity redundancy
  (List.range redundancy).flatMap fun i =>
    let twin := (List.range i).reverse.find? fun j => xs.all fun x => x⟦i⟧ = x⟦j⟧
    let scalars := if xs.all (·⟦i⟧ = 0) then (elements K).drop 2 else []
    (twin.toList.map fun j => (units.set i (unit j)).set j (unit i)) ++ scalars.map fun c =>
      units.set i (c • unit i)

end Mpicpd
