import Algebra.Lines
import Rules.Koszul
import Rules.Substitution
import Rules.Symmetries

/-! The lines before the table: the claim, its upper bound, and the way from its tensor to the
core. -/

namespace Mpicpd

variable {K : Type} [Scalars K] [Packing K]

/-- The refusal of what is valid, but has no proof here. -/
def uncovered {α : Type} (what cure : String) : Check α :=
  malformed s!"the verified checker does not cover {what}; {cure}"

def Line.numbers (line : Line) (rule : String) (count least most : Nat) :
    Check (Array Nat) := line.about do
  _ ← expect (line.rule = rule) "another kind of line is due here"
  let words ← line.plain
  if words.length ≠ count then wrongWords else words.toArray.mapM (Word.number · least most)

def Line.soleNumber (line : Line) (rule : String) (least most : Nat) : Check Nat :=
  return (← line.numbers rule 1 least most)[0]!

def checkNumbering (K : Type) [Scalars K] (p : Nat) (modulus : List Nat) :
    Check (PLift (IsNumbering p modulus (element (K := K)))) := do
  let t : K := if modulus.length = 1 then 0 else element p
  let ⟨size, root, each⟩ ← expect (p ^ modulus.length = order K ∧ value t (modulus ++ [1]) = 0 ∧
    ∀ n < order K, element n = value t (digits p modulus.length n)) "the field's tables are wrong"
  return ⟨by
    simp only [IsNumbering, size]
    exact ⟨fun c => ⟨_, Scalars.number_lt c, Scalars.element_number c⟩,
      fun m hm n hn same => by
        rw [← Scalars.number_element (K := K) m hm, same, Scalars.number_element n hn],
      t, root, each⟩⟩

/-- Tries every monic factor of at most half the degree. -/
def checkIrreducible (f : List K) : Check (PLift (Irreducible f)) := do
  let vector (f : List K) : Vec K := ofFn (f.length + 1) (monic f)
  have entries f i : (vector f)⟦i⟧ = monic f i := by grind [monic]
  _ ← expect (order K ^ (f.length / 2) ≤ longestList / 16)
    "the modulus has too many possible factors to try"
  let ⟨tried⟩ ← require (∀ a < f.length / 2 + 1, 0 < a → ∀ g ∈ coset (identity a) (unit a),
    ¬ InSpan ((List.range (f.length - a + 1)).map (shift · g)) (vector f))
      "the modulus is reducible"
  return ⟨fun ⟨g, h, positive, _, _, product⟩ => by
    refine tried g.length (by omega) positive (vector g)
        (mem_coset.2 (inSpan_identity.2 fun i _ => ?_)) <|
      (InSpan.sumOf (l := List.range (h.length + 1)) (f := fun j => monic h j • shift j (vector g))
        fun j mem => .smul (.of_mem (List.mem_map_of_mem (f := (shift · _)) (by grind))) _).of_eq
          (ext fun i => ?_)
    · rw [entry_sub, entries]
      grind [monic]
    rw [entries, product, times, sum_eq_sumOf, entry_sumOf,
      ← sumOf_range_of_le (Nat.le_add_left _ (i + 1)) (by grind [monic]),
      sumOf_range_of_le (Nat.le_add_right (i + 1) _) (by grind)]
    exact sumOf_congr (by grind)⟩

def readFamily (q : Nat) (line : Line) : Check Name := do
  let [family] := line.words | wrongWords
  let sizes :: coefficients := line.children | wrongWords
  let sizes ← sizes.split.mapM (·.number 1 longestList)
  let f ← coefficients.mapM (·.number 0 (q - 1))
  let family := family.text
  _ ← expect (line.symmetries.isEmpty ∧ f.length =
      if family ∈ ["modulo", "extension"] then sizes.headD 0 else 0)
    "there are too many words, or too few"
  match family, sizes with
  | "matmul", [m, k, n] => pure (.matmul m k n)
  | "polymul", [m, n] => pure (.polymul m n)
  | "truncated", [n] => pure (.truncated n)
  | "cyclic", [n] => pure (.cyclic n)
  | "negacyclic", [n] => pure (.negacyclic n)
  | "modulo", [_] => pure (.modulo f)
  | "extension", [_] => pure (.extension f)
  | "w", [k] => pure (.w k)
  | "landsberg-michalek", [k] => pure (.landsbergMichalek k false)
  | "landsberg-michalek-cube", [k] => pure (.landsbergMichalek k true)
  | _, _ => malformed "there is no such family"

@[inline] def Tensor.agrees (T : Tensor K) (entry : Nat → Nat → Nat → K) : Bool :=
  allBelow T.n₀ fun i => allBelow T.n₁ fun j => allBelow T.n₂ fun k => T.entry i j k = entry i j k

/-- The first line, if it has this rule, and the others. -/
def optionalLine (rule : String) : List Line → Option Line × List Line
  | line :: rest => if line.rule = rule then (some line, rest) else (none, line :: rest)
  | [] => (none, [])

def checkUpper (T : Tensor K) (q : Nat) (lines : List Line) :
    Check ({upper : Option Nat // ∀ r, upper = some r → T.HasCPD r} × List Line) := do
  let (some line, lines) := optionalLine "upper" lines | return (⟨none, by simp⟩, lines)
  let r ← line.soleNumber "upper" 0 longestList
  _ ← line.about (expect (r ≤ lines.length) "a term is missing")
  let terms ← (lines.take r).toArray.mapM (·.numbers "term" (T.n₀ + T.n₁ + T.n₂) 0 (q - 1))
  let factor (start t i : Nat) : K := element terms[t]![start + i]!
  let ⟨sums⟩ ← line.about <| require
    (T.agrees fun i j k => sum r fun t => factor 0 t i * factor T.n₀ t j * factor (T.n₀ + T.n₁) t k)
    "the terms do not add up to the tensor"
  return (⟨some r, fun _ same => Option.some.inj same ▸ ⟨factor 0, factor T.n₀,
    factor (T.n₀ + T.n₁), by simpa [Tensor.agrees] using sums⟩⟩, lines.drop r)

/-- Applies a matrix to each axis. -/
@[specialize] def readRestriction (T : Slices K) :
    List Word → Check {S : Slices K // ∀ b, S.Needs b → T.Needs b}
  | [] => pure ⟨T, fun _ => id⟩
  | word :: rest => do
    let A ← word.rows K T.n
    _ ← expect (A.length * T.rows * T.cols ≤ longestList / 4) "a tensor has too many entries"
    let ⟨S, h⟩ ← readRestriction (T.restrict A).rotate.rotate rest
    return ⟨S, fun b needs => (h b needs).of_rotate.of_rotate.of_restrict⟩

/-- The claim holds if the header or a bound on the core reaches its lower bound. -/
structure Header (K : Type) [Scalars K] [Packing K] where
  claim : Claim
  core : Slices K
  hasTable : Bool
  proved : Nat
  holds : ∀ b, core.Needs b → claim.lower ≤ max proved b → claim.Holds

def Slices.Order.read (word : Word) : Check Slices.Order :=
  match ["012", "021", "201", "210", "120", "102"].idxOf? word.text with
  | some i => pure ⟨i / 2, i % 2 = 1⟩
  | none => malformed "bad axes"

/-- Reads the lines after `field`. -/
def Header.read (K : Type) [Scalars K] [Packing K] (p : Nat) (modulus : List Nat)
    (lines : List Line) : Check (Header K) := do
  let ⟨numbering⟩ ← checkNumbering K p modulus
  let shape :: entries :: lines := lines | malformed "the header ends too soon"
  let n ← shape.numbers "shape" 3 1 longestList
  _ ← shape.about
    (expect (n[0]! * n[1]! * n[2]! ≤ longestList / 4) "the tensor has too many entries")
  let listed := Name.listed n[0]! n[1]! n[2]!
    (← entries.numbers "tensor" (n[0]! * n[1]! * n[2]!) 0 (order K - 1))
  let given : Tensor K := listed.tensor element
  let (family, lines) := optionalLine "family" lines
  let about {α} (check : Check α) := (family.getD entries).about check
  let name := (← about (family.mapM (readFamily (order K)))).getD listed
  let T : Tensor K := name.tensor element
  _ ← about <| require ((T.n₀, T.n₁, T.n₂) = (given.n₀, given.n₁, given.n₂))
    "the tensor does not have the family's shape"
  _ ← about <| require (T.agrees given.entry) "the tensor is not that of the family"
  let ⟨irreducible⟩ :
      PLift (∀ f, name = .extension f → Irreducible (K := K) (f.map element)) ← about <|
    match h : name with
    | .extension f => do
      let ⟨proof⟩ ← checkIrreducible (K := K) (f.map element)
      return ⟨by grind⟩
    | .listed .. | .matmul .. | .polymul .. | .truncated _ | .cyclic _ | .negacyclic _
    | .modulo _ | .w _ | .landsbergMichalek .. => pure ⟨by grind⟩
  let line :: lines := lines | malformed "the header ends too soon"
  if line.rule = "symmetric" then
    line.about (uncovered "symmetric ranks"
      "use the C++ checker, or certify a search without --symmetric")
  let lower ← line.soleNumber "lower" 0 longestList
  let (borderLine, lines) := optionalLine "border" lines
  let border := (← borderLine.mapM (·.soleNumber "border" 0 longestList)).getD 0
  let (⟨upper, exact⟩, lines) ← checkUpper T (order K) lines
  let whole := Slices.ofTensor T
  let (koszuls, lines) := lines.span (·.rule = "koszul")
  let ⟨flat, flatNeeds⟩ ← checkBorder T koszuls
  let ⟨reached⟩ ← (borderLine.getD line).about
    (require (border ≤ flat) "the proof does not reach the lower bound that is claimed")
  let (restriction, lines) := optionalLine "restrict" lines
  let ⟨S, smaller⟩ ← (restriction.getD line).about do
    let words := (← restriction.mapM (·.plain)).getD []
    _ ← expect (restriction.isNone ∨ words.length = 3) "there must be three matrices"
    readRestriction whole words
  let claim : Claim := ⟨p, modulus, name, lower, upper, border⟩
  have holds {b} (needs : S.Needs b) (le : lower ≤ max flat b) : claim.Holds :=
    ⟨K, inferInstance, element, numbering, irreducible,
      fun _ cpd => Nat.le_trans le
        (Nat.max_le.2 ⟨flatNeeds.le cpd, (smaller _ needs).le_of_hasCPD cpd⟩), exact,
      fun r cpd => Nat.le_trans reached (flatNeeds r cpd)⟩
  match lines with
  | [] => return ⟨claim, S, false, flat, fun _ => holds⟩
  | [line] => line.about do
    match line.rule, ← line.plain with
    | "axes", [word] =>
      let order ← Slices.Order.read word
      return ⟨claim, S.permute order, true, flat, fun _ => (holds ·.of_permute)⟩
    | "substitution", words =>
      let ⟨count, needs⟩ ← Substitution.check S words
      return ⟨claim, S, false, max flat count, fun _ more le =>
        holds (needs.max more) (Nat.max_assoc .. ▸ le)⟩
    | _, _ => malformed "there is no such rule here"
  | _ :: line :: _ => line.about (malformed "there is no such rule here")

end Mpicpd
