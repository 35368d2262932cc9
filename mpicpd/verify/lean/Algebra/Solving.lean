import Algebra.Rank

/-! Linear equations. The proofs need only that no solution is lost. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K] {v : Vec K} {vs : List (Vec K)} {f : Vec K → Vec K}

/-- Each pair is a vector and its image. A vector whose image is not zero is spent on clearing one
place in the later images. -/
@[specialize] def kernelOfPairs : Nat → List (Vec K × Vec K) → List (Vec K)
  | count + 1, (b, image) :: rest =>
    if image = 0 then b :: kernelOfPairs count rest
    else
      let pivot := top image
      let scale := -image⟦pivot⟧⁻¹
      kernelOfPairs count <| rest.map fun (b', image') =>
        (b' + (scale * image'⟦pivot⟧) • b, image' + (scale * image'⟦pivot⟧) • image)
  | _, _ => []

/-- Spans the combinations of the `vs` that `f` takes to zero. -/
@[inline] def kernel (f : Vec K → Vec K) (vs : List (Vec K)) : List (Vec K) :=
  kernelOfPairs vs.length (vs.map fun b => (b, f b))

theorem inSpan_kernel (linear : Linear f) (h : InSpan vs v) (zero : f v = 0) :
    InSpan (kernel f vs) v := by
  unfold kernel
  generalize length : vs.length = count
  induction count generalizing vs v with
  | zero => simp_all [kernelOfPairs]
  | succ count ih =>
    obtain _ | ⟨b, vs⟩ := vs
    · simp at length
    simp only [List.map_cons, kernelOfPairs]
    split
    · obtain ⟨c, h⟩ := inSpan_cons.1 h
      exact inSpan_cons.2 ⟨c, ih h (by simp [linear.sub, linear.smul, *]) (by simpa using length)⟩
    · have := entry_top ‹f b ≠ 0›
      let onto (w : Vec K) := w + (-(f b)⟦top (f b)⟧⁻¹ * (f w)⟦top (f b)⟧) • b
      have onto_linear : Linear onto := fun u c v => by
        simp only [onto, linear u c v]
        entrywise
      have : InSpan (vs.map onto) (onto v) := h.image onto_linear <| List.forall_mem_cons.2
        ⟨InSpan.zero.of_eq (by simp only [onto]; entrywise),
         fun _ mem => .of_mem (List.mem_map_of_mem mem)⟩
      simpa [onto, zero, Function.comp_def, linear _ _ _] using
        ih this (by simp [onto, zero]) (by simpa using length)

/-- The vectors that differ from `origin` by a combination of the `directions`. -/
structure Coset (K : Type) [Scalars K] [Packing K] where
  origin : Vec K
  directions : List (Vec K)

def Coset.Holds (coset : Coset K) (v : Vec K) : Prop := InSpan coset.directions (v - coset.origin)

/-- The part of a coset on which `a` has this value, if there is any. -/
@[specialize] def Coset.impose (coset : Coset K) (a : Vec K) (value : K) : Option (Coset K) :=
  let missing := value - dot a coset.origin
  match coset.directions.find? (dot a · ≠ 0) with
  | none => if missing = 0 then some coset else none
  | some b =>
    let step := (dot a b)⁻¹ • b
    some ⟨coset.origin + missing • step,
      (coset.directions.map fun d => d + (-dot a d) • step).filter (· ≠ 0)⟩

theorem Coset.Holds.impose {coset : Coset K} (h : coset.Holds v) (a : Vec K) :
    ∃ part, coset.impose a (dot a v) = some part ∧ part.Holds v := by
  unfold Coset.impose
  split
  · have := InSpan.dot_eq_zero (a := a) h (by grind)
    exact ⟨coset, by simp_all, h⟩
  · rename_i b _
    refine ⟨_, rfl, (InSpan.image (f := fun d => d + (-dot a d) • (dot a b)⁻¹ • b) h
      (fun _ _ _ => by entrywise) fun d mem => ?_).of_eq⟩
    by_cases zero : d + (-dot a d) • (dot a b)⁻¹ • b = 0
    · exact InSpan.zero.of_eq zero.symm
    · exact .of_mem (by grind)

/-- Row reduction that remembers its steps: each of the `n` vectors is put after a unit vector. -/
@[specialize] def tagged (vs : List (Vec K)) : List (Vec K) :=
  let n := vs.length
  vs.mapIdx fun i v => unit i + shift n v

theorem drop_of_inSpan_tagged (h : InSpan (tagged vs) v) :
    drop vs.length v = combine vs (take vs.length v) := by
  refine h.congr (linear_drop _) ((linear_combine vs).comp (linear_take _)) fun u mem => ?_
  obtain ⟨i, lt, rfl⟩ := List.mem_mapIdx.1 mem
  rw [show take vs.length (unit i + shift vs.length vs[i]) = unit i by entrywise, combine_unit]
  entrywise

/-- The end of the result is `v` modulo the `vs`. If that is zero, its start is minus the
coefficients of `v`. -/
@[inline] def Echelon.residue (e : Echelon K) (n : Nat) (v : Vec K) : Vec K := e.reduce (shift n v)

theorem drop_residue (vs : List (Vec K)) (v : Vec K) :
    let w := (echelon (tagged vs)).residue vs.length v
    drop vs.length w = v + combine vs (take vs.length w) := by
  have h := drop_of_inSpan_tagged (inSpan_sub_reduce (tagged vs) (shift vs.length v))
  rw [(linear_drop _).sub, (linear_take _).sub, (linear_combine _).sub,
    show take vs.length (shift vs.length v) = 0 by entrywise, (linear_combine _).zero,
    show drop vs.length (shift vs.length v) = v by entrywise] at h
  simp only [Echelon.residue]
  ext i
  have := congrArg (·⟦i⟧) h
  grind

/-- The coefficients of a vector in the `n` tagged ones. Whoever relies on them checks them. -/
@[specialize] def Echelon.coordinates (tags : Echelon K) (n : Nat) (u : Vec K) : Vec K :=
  (-1 : K) • take n (tags.residue n u)

@[specialize] def coordinates (basis us : List (Vec K)) : List (Vec K) :=
  let tags := echelon (tagged basis)
  us.map (tags.coordinates basis.length)

/-- The inverse of a square matrix, if it has one. -/
@[specialize] def invert (rows : List (Vec K)) : List (Vec K) :=
  coordinates rows (identity rows.length)

end Mpicpd
