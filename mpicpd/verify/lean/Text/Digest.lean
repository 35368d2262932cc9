/-! SHA-256, which names a tensor that belongs to no family. -/

namespace Mpicpd

/-- The first 32 bits of the fractions in the roots of the first primes. -/
def rootsOfPrimes (count degree : Nat) : Array UInt32 :=
  let primes := (List.range' 2 310).filter fun p => (List.range' 2 (p - 2)).all (p % · ≠ 0)
  (primes.take count).toArray.map fun p => Nat.toUInt32 <| (List.range 40).foldr (init := 0)
      fun bit root =>
    if (root + 2 ^ bit) ^ degree ≤ p * 2 ^ (32 * degree) then root + 2 ^ bit else root

def sha256 (text : ByteArray) : String := Id.run do
  let turned (x n : UInt32) := x >>> n ||| x <<< (32 - n)
  let length := Array.ofFn (n := 8) fun i => ((8 * text.size) >>> (56 - 8 * i.val)).toUInt8
  let padded := text.push 128 ++ ⟨.replicate ((119 - text.size % 64) % 64) 0 ++ length⟩
  let mut state := rootsOfPrimes 8 2
  for block in [0:padded.size:64] do
    let mut w : Array UInt32 := .ofFn (n := 16) fun i =>
      Nat.fold 4 (fun j _ word => word <<< 8 ||| padded[block + 4 * i.val + j]!.toUInt32) 0
    let mut v := state
    for i in [0:64] do
      if 16 ≤ i then
        let (a, b) := (w[i - 15]!, w[i - 2]!)
        w := w.push <| w[i - 16]! + (turned a 7 ^^^ turned a 18 ^^^ a >>> 3) + w[i - 7]! +
          (turned b 17 ^^^ turned b 19 ^^^ b >>> 10)
      let (a, e) := (v[0]!, v[4]!)
      let sum := v[7]! + (turned e 6 ^^^ turned e 11 ^^^ turned e 25) +
          ((e &&& v[5]!) ^^^ (~~~e &&& v[6]!)) +
        (rootsOfPrimes 64 3)[i]! + w[i]!
      let first := sum + (turned a 2 ^^^ turned a 13 ^^^ turned a 22) +
        ((a &&& v[1]!) ||| (v[2]! &&& (a ||| v[1]!)))
      v := #[first, a, v[1]!, v[2]!, v[3]! + sum, e, v[5]!, v[6]!]
    state := Array.zipWith (· + ·) state v
  return String.join (state.toList.map (·.toBitVec.toHex))

end Mpicpd
