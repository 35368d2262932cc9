import Algebra.Lines
import Algebra.Orbits
import Rules.Fork
import Rules.Symmetries

/-! The rules `flat` and `side`: completion from one side. The slices of `T` are those along the
last axis of the lemma's tensor, so its rows belong to the functionals and its columns to the
vectors x. -/

namespace Mpicpd.Side

variable {K : Type} [Scalars K] [Packing K] {T : Slices K} {given : Prop}
variable {profile : List (Vec K)} {path pairs : List (Vec K × Vec K)}

@[inline] def product (T : Slices K) (a x : Vec K) : Vec K := outer T.rows a (take T.cols x)

@[inline] def products (T : Slices K) (pairs : List (Vec K × Vec K)) : List (Vec K) :=
  pairs.map fun p => product T p.1 p.2

theorem linear_product (T : Slices K) (a : Vec K) : Linear (product T a) :=
  (linear_outer _ a).comp (linear_take _)

/-- Each term has an x, and their products span W: the path's products and the slices. -/
structure Solves (T : Slices K) (profile : List (Vec K)) (path pairs : List (Vec K × Vec K)) :
    Prop where
  functionals : (pairs.map (·.1)).Perm profile
  within : ∀ p ∈ pairs, Within T.cols p.2
  shortest : T.Needs profile.length
  spans : Spans (products T pairs) (products T path ++ T.list)

def Possible (T : Slices K) (profile : List (Vec K)) (path : List (Vec K × Vec K)) : Prop :=
  ∃ pairs, Solves T profile path pairs

theorem solves_cons {a x : Vec K} : Solves T profile ((a, x) :: path) pairs ↔
    InSpan (products T pairs) (product T a x) ∧ Solves T profile path pairs :=
  ⟨fun h => ⟨(spans_cons.1 h.spans).1, h.1, h.2, h.3, (spans_cons.1 h.spans).2⟩,
   fun ⟨one, h⟩ => ⟨h.1, h.2, h.3, spans_cons.2 ⟨one, h.spans⟩⟩⟩

theorem possible_of_cpd {S : Slices K} {ts : List (Term K)} (cpd : S.CPD ts)
    (functionals : (ts.map (·.a)).Perm profile) (shortest : S.Needs profile.length) :
    Possible S.rotate profile [] := by
  refine ⟨ts.map fun t => (t.a, t.x), by rwa [List.map_map],
    List.forall_mem_map.2 fun t mem => by exact (cpd.fits t mem).2.1, shortest.rotate cpd,
    cpd.rotate.spans.trans (.of_subset ?_)⟩
  simp only [products, List.map_map, List.forall_mem_map]
  exact fun t mem => List.mem_map.2 ⟨t, mem, congrArg (outer _ _) (cpd.fits t mem).2.1.take_eq⟩

/-- The span of the slices and of all products whose functional lies in a space. -/
structure Flat (T : Slices K) where
  functionals : List (Vec K)
  (within span : Echelon K)
  /-- For each functional, its products with the unit vectors, modulo the span. -/
  table : Vec K → List (Vec K)
  within_eq : within = echelon functionals
  span_eq : span =
    echelon ((functionals.flatMap fun a => (identity T.cols).map (product T a)) ++ T.list)
  table_eq : ∀ a, table a = (identity T.cols).map fun x => span.reduce (product T a x)

@[specialize] def Flat.make (T : Slices K) (lines : Array (Vec K)) (given : List (Vec K)) :
    Flat T :=
  let functionals := (echelon given).rows
  let span := echelon ((functionals.flatMap fun a => (identity T.cols).map (product T a)) ++ T.list)
  let table a := (identity T.cols).map fun x => span.reduce (product T a x)
  let cache := lines.map fun a => Thunk.mk fun _ => (a, table a)
  { functionals, within := echelon functionals, span, within_eq := rfl, span_eq := rfl
    table a := match cache[place a]? with
      | some found => if found.get.1 = a then found.get.2 else table a
      | none => table a
    table_eq a := by
      simp only [cache, Array.getElem?_map]
      cases lines[place a]? with
      | none => rfl
      | some b =>
        show (if b = a then table b else table a) = table a
        grind }

theorem Flat.combine_table (flat : Flat T) (a x : Vec K) :
    combine (flat.table a) x = flat.span.reduce (product T a x) := by
  rw [table_eq, (flat.span.linear_reduce.comp (linear_product T a)).combine, combine_identity,
      product,
    within_take.take_eq, product]

@[inline] def Flat.onPath (flat : Flat T) (path : List (Vec K × Vec K)) : List (Vec K) :=
  path.map fun p => combine (flat.table p.1) p.2

theorem Flat.onPath_eq (flat : Flat T) :
    flat.onPath path = (products T path).map flat.span.reduce := by
  simp [onPath, products, combine_table]

/-- If the flat is full, every product of a solution lies in W modulo the flat. -/
theorem Flat.full (flat : Flat T) (h : Solves T profile path pairs)
    (full : flat.functionals.length * T.cols + profile.countP (flat.within.reduce · ≠ 0) ≤
      flat.span.size + rank (flat.onPath path)) {p : Vec K × Vec K} (mem : p ∈ pairs) :
    InSpan (flat.onPath path) (combine (flat.table p.1) p.2) := by
  let Z := flat.functionals.flatMap fun a => (identity T.cols).map (product T a)
  let outside := pairs.filter (flat.within.reduce ·.1 ≠ 0)
  have zero : ∀ u ∈ Z ++ T.list, flat.span.reduce u = 0 := fun u mem =>
    flat.span_eq ▸ reduce_eq_zero.2 (.of_mem mem)
  have all : Spans (products T outside ++ Z) (products T pairs) := List.forall_mem_map.2
      fun p mem => by
    by_cases out : flat.within.reduce p.1 = 0
    · refine (reduce_eq_zero.1 (flat.within_eq ▸ out)).outer (inSpan_identity.2 within_take)
        fun a ha x hx => .of_mem (List.mem_append_right _ (List.mem_flatMap.2 ⟨a, ha, List.mem_map.2
          ⟨x, hx, congrArg _ (inSpan_identity.1 (.of_mem hx)).take_eq⟩⟩))
    · exact .of_mem (List.mem_append_left _ (List.mem_map_of_mem (by grind)))
  have W := spans_append.1 (h.spans.trans all)
  have larger : Spans (products T outside ++ Z) (products T path ++ (Z ++ T.list)) :=
    spans_append.2 ⟨W.1, spans_append.2 ⟨.of_subset, W.2⟩⟩
  have equal := larger.of_rank_le <| by
    have := flat.span.linear_reduce.rank_map_add
      (vs := products T path ++ (Z ++ T.list)) .of_subset zero
    have := Spans.rank_le (vs := (products T path ++ (Z ++ T.list)).map flat.span.reduce)
      (us := flat.onPath path) (flat.onPath_eq ▸ Spans.map .of_subset flat.span.linear_reduce)
    have : rank (Z ++ T.list) = flat.span.size := by rw [flat.span_eq]; rfl
    have := rank_le_length (products T outside ++ Z)
    have : Z.length = flat.functionals.length * T.cols := by
      simp only [Z, Nat.length_flatMap, List.length_map, length_identity, Nat.sumOf_const]
    have : (products T outside).length = profile.countP (flat.within.reduce · ≠ 0) := by
      rw [← h.functionals.countP_eq, List.countP_map, List.countP_eq_length_filter, products,
        List.length_map]
      rfl
    rw [List.length_append] at *
    omega
  rw [combine_table, onPath_eq]
  exact ((all _ (List.mem_map_of_mem mem)).trans equal).image flat.span.linear_reduce <|
    List.forall_mem_append.2 ⟨fun _ mem => .of_mem (List.mem_map_of_mem mem),
      fun u mem => InSpan.zero.of_eq (zero u mem).symm⟩

/-- Each functional of the profile has a list that spans its allowed x. -/
structure Allowed (profile : List (Vec K)) (Has : Vec K × Vec K → Prop) where
  lists : List (Vec K × List (Vec K))
  each : ∀ a ∈ profile, a ∈ lists.map (·.1)
  spans : ∀ list ∈ lists, ∀ x, Has (list.1, x) → InSpan list.2 x

def Has (T : Slices K) (profile : List (Vec K)) (path : List (Vec K × Vec K)) (p : Vec K × Vec K) :
    Prop :=
  ∃ pairs, Solves T profile path pairs ∧ p ∈ pairs

abbrev Node (T : Slices K) (profile : List (Vec K)) (path : List (Vec K × Vec K)) :=
  Allowed profile (Has T profile path)

@[specialize] def root (T : Slices K) (profile : List (Vec K)) : Node T profile [] :=
  let units := identity T.cols
  ⟨profile.eraseDups.map (·, units), by simp, List.forall_mem_map.2 fun _ _ _ ⟨_, h, mem⟩ =>
    inSpan_identity.2 (h.within _ mem)⟩

/-- For the chosen functionals, keeps the x whose products lie in `added` modulo the flat. -/
@[inline] def Allowed.narrow {P Q : Vec K × Vec K → Prop} (allowed : Allowed profile P)
    (flat : Flat T) (added : Echelon K) (chosen : Vec K → Bool) (fewer : ∀ p, Q p → P p)
    (h : ∀ a x, Q (a, x) → chosen a → added.reduce (combine (flat.table a) x) = 0) :
    Allowed profile Q where
  lists := allowed.lists.map fun list => (list.1, if chosen list.1 then
    let table := flat.table list.1
    kernel (fun x => added.reduce (combine table x)) list.2 else list.2)
  each := by rw [List.map_map]; exact allowed.each
  spans := List.forall_mem_map.2 fun list mem x has => by
    have span := allowed.spans list mem x (fewer _ has)
    dsimp only
    split
    · exact inSpan_kernel (added.linear_reduce.comp (linear_combine _)) span (h _ x has ‹_›)
    · exact span

@[specialize] def Allowed.isHopeless {P} (allowed : Allowed profile P) (T : Slices K) : Bool :=
  allowed.lists.any (fun list => list.2.length < profile.count list.1) ||
    ¬ Spans (allowed.lists.flatMap fun list => list.2.map (product T list.1)) T.list

theorem Allowed.not_hopeless {P} (allowed : Allowed profile P) (h : Solves T profile path pairs)
    (has : ∀ p ∈ pairs, P p) : ¬ allowed.isHopeless T := by
  have slices := (spans_append.1 h.spans).2
  simp only [isHopeless, Bool.or_eq_true, List.any_eq_true, decide_eq_true_eq]
  rintro (⟨⟨a, xs⟩, listed, few⟩ | missed)
  · have := h.shortest.le_points (points := products T (xs.map (a, ·) ++ pairs.filter (¬ ·.1 == a)))
      (List.forall_mem_map.2 fun p _ => ⟨_, _, within_take, within_take, (outer_take ..).symm⟩) <|
      slices.trans <| List.forall_mem_map.2 fun p mem => by
        by_cases same : p.1 = a
        · exact same ▸ (allowed.spans _ listed p.2 (same ▸ has p mem)).image (linear_product T p.1)
            fun x hx => .of_mem (List.mem_map.2 ⟨(p.1, x), by grind⟩)
        · exact .of_mem (List.mem_map_of_mem (by grind))
    rw [← h.functionals.count_eq, List.count, List.countP_map] at few
    rw [← h.functionals.length_eq, products, List.length_map, List.length_map, List.length_append,
      List.length_map, ←
        List.countP_eq_length_filter, List.length_eq_countP_add_countP (·.1 == a)] at this
    simp only [Function.comp_def] at few
    omega
  · refine missed <| slices.trans <| List.forall_mem_map.2 fun p mem => ?_
    obtain ⟨list, listed, same⟩ := List.mem_map.1 <|
      allowed.each _ (h.functionals.mem_iff.1 (List.mem_map_of_mem mem))
    exact (allowed.spans _ listed p.2 (same ▸ has p mem)).image (linear_product T p.1)
      fun x hx => .of_mem (List.mem_flatMap.2 ⟨list, listed, same ▸ List.mem_map_of_mem hx⟩)

/-- A matrix that acts on each x, and one that undoes it and is proved to keep solutions. -/
structure Move (T : Slices K) (profile : List (Vec K)) (path : List (Vec K × Vec K)) where
  (forth back : List (Vec K))
  sound : ∀ a x, Possible T profile ((a, x) :: path) →
    Possible T profile ((a, apply back (take T.cols x)) :: path)

@[specialize] def Move.read (T : Slices K) (profile : List (Vec K)) (path : List (Vec K × Vec K))
    (word : Word) : Check (Move T profile path) := do
  let forth ← word.rows K T.cols
  _ ← require (forth.length = T.cols ∧ rank forth = T.cols) "the matrix is singular"
  let back := (identity T.cols).map (apply (invert forth))
  let change := Map.change ⟨identity T.rows, back, false⟩ T.rows T.cols T.rows T.cols
  let W := products T path ++ T.list
  let ⟨kept⟩ ← require (Spans (W.map change.matrix) W) "the map does not keep the space"
  return ⟨forth, back, fun a x ⟨pairs, h⟩ => by
    have moved a x : change.matrix (product T a x) = product T a (apply back (take T.cols x)) := by
      rw [product, ← outer_take, (change.product within_take within_take).2.2]
      simp [change, Map.change, Map.left, Map.right, apply_identity, outer_take, product]
    obtain ⟨one, h⟩ := solves_cons.1 h
    let image := pairs.map fun p => (p.1, apply back (take T.cols p.2))
    have all : products T image = (products T pairs).map change.matrix := by
      simp [products, image, moved]
    exact ⟨image, solves_cons.2 ⟨all ▸ moved a x ▸ one.map change.linear,
      by rw [List.map_map]; exact h.functionals,
      List.forall_mem_map.2 fun _ _ => by simpa [back] using within_apply back _, h.shortest,
      all ▸ kept.trans (h.spans.map change.linear)⟩⟩⟩

@[specialize] def readChild (T : Slices K) (word : Word) : Check (Vec K × Vec K) := do
  let (a, x) ← word.pair K T.rows T.cols
  return (normal a, x)

abbrev Slab (T : Slices K) := {flat : Flat T // flat.span = echelon T.list}

@[specialize] def expand (zero : Slab T) (flats : Labels (Flat T)) (node : Node T profile path)
    (line : Line) :
    Check (Fork given (Possible T profile) (Node T profile) (Possible T profile path)) := do
  let node ← line.words.foldlM (init := node) fun node label => do
    let flat ← flats.cited label
    let added := echelon (flat.onPath path)
    let ⟨full⟩ ← require
        (flat.functionals.length * T.cols + profile.countP (flat.within.reduce · ≠ 0) ≤
      flat.span.size + added.size) "a flat is not full"
    return node.narrow flat added (fun _ => true) (fun _ => id) fun _ _ ⟨_, h, mem⟩ _ =>
      reduce_eq_zero.2 (flat.full h full mem)
  let moves ← line.symmetries.mapM (Move.read T profile path)
  let children := (← line.children.mapM (readChild T)).toArray
  let child i := children.getOr i default :: path
  let Refutable := ∃ i < children.size, Possible T profile (child i)
  let added := if children.isEmpty then .nil else echelon (zero.1.onPath path)
  let classOf a x := normal (added.reduce (combine (zero.1.table a) x))
  have inSpan_classOf {pairs} (h : Solves T profile path pairs) a x :
      InSpan (products T pairs) (classOf a x) ↔ InSpan (products T pairs) (product T a x) := by
    have ⟨onPath, slices⟩ := spans_append.1 h.spans
    have : Spans (products T pairs) (zero.1.onPath path) := by
      rw [zero.1.onPath_eq, zero.2]
      exact List.forall_mem_map.2 fun m mem => (inSpan_reduce slices).2 (onPath m mem)
    simp only [classOf, added, inSpan_normal, Flat.combine_table, zero.2]
    split <;> simp only [Echelon.reduce, inSpan_reduce this, inSpan_reduce slices]
  _ ← require (children.all fun (a, x) => a ∈ profile ∧ classOf a x ≠ 0) "a child does not fit"
  let met : Known fun u => ∀ pairs, Solves T profile path pairs → InSpan (products T pairs) u →
      Refutable :=
    Nat.fold children.size (init := {}) fun i lt met =>
      let p := children.getOr i default
      markOrbit (fun x => Possible T profile ((p.1, x) :: path) → Refutable) moves (combine ·.forth)
        (fun m x y => apply m.back (take T.cols y) = x)
        (fun m _ y linked hx hy => hx (of_decide_eq_true linked ▸ m.sound _ y hy))
        (fun met x => !met.set.contains (classOf p.1 x))
        (fun met x => met.insert (classOf p.1 x) fun pairs h span =>
          x.2 ⟨pairs, solves_cons.2 ⟨(inSpan_classOf h ..).1 span, h⟩⟩)
        ⟨p.2, fun h => ⟨i, lt, h⟩⟩ met
  let chosen a := children.any (·.1 = a)
  let ⟨covered⟩ ← require
      (node.lists.all fun list => !chosen list.1 || (linesOf list.2).all fun x =>
    let u := classOf list.1 x
    u = 0 || met.set.contains u) "a possible term is missing"
  let rest := node.narrow (Q := fun p => ¬ Refutable ∧ Has T profile path p) zero.1 added chosen
    (fun _ => (·.2)) fun a x ⟨refuted, has⟩ isChosen => Classical.byContradiction fun outside => by
      have ⟨pairs, h, mem⟩ := has
      have linear := added.linear_reduce.comp (linear_combine (zero.1.table a))
      obtain ⟨list, listed, rfl⟩ := List.mem_map.1 <|
        node.each a (h.functionals.mem_iff.1 (List.mem_map_of_mem mem))
      obtain ⟨u, line, same⟩ :=
        exists_line (node.spans list listed x has) (outside <| · ▸ linear.zero)
      have : classOf list.1 u = classOf list.1 x := by
        simp only [classOf]; rw [← linear.normal, same, linear.normal]
      simp only [List.all_eq_true, Bool.or_eq_true, Bool.not_eq_true', decide_eq_true_eq] at covered
      have has := ((covered list listed).resolve_left (by simp [isChosen]) u line).resolve_left
        (by rwa [this, normal_eq_zero])
      exact refuted
        (met.sound has pairs h (this ▸ (inSpan_classOf h ..).2 (.of_mem (List.mem_map_of_mem mem))))
  let ⟨hopeless⟩ ← require (rest.isHopeless T) "a solution can avoid all the children"
  return {
    count := children.size
    place := child
    enter _ _ _ := ⟨node.lists, node.each, fun list listed x ⟨pairs, h, mem⟩ =>
      node.spans list listed x ⟨pairs, (solves_cons.1 h).2, mem⟩⟩
    closes _ refuted := fun ⟨pairs, h⟩ =>
      rest.not_hopeless h
        (fun _ mem => ⟨fun ⟨i, lt, h⟩ => refuted i lt h, pairs, h, mem⟩) hopeless }

end Mpicpd.Side
