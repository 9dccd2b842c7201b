; The switch's default is an exit with a result, and is never taken.
define i32 @skip(i32 %n) noinline {
entry:
  br label %head
head:
  %i = phi i32 [0, %entry], [%i.next, %latch]
  %x = phi i32 [1, %entry], [%x.next, %latch]
  %low = and i32 %i, 1
  switch i32 %low, label %never [i32 0, label %even
                                 i32 1, label %latch]
even:
  br label %latch
latch:
  %product = mul i32 %x, 69069
  %x.next = add i32 %product, 1
  %i.next = add i32 %i, 1
  %goes.on = icmp ult i32 %i.next, %n
  br i1 %goes.on, label %head, label %done
never:
  %count = phi i32 [%i, %head]
  ret i32 %count
done:
  %last = phi i32 [%x.next, %latch]
  ret i32 %last
}

define i32 @main() {
  %x = call i32 @skip(i32 1000)
  ret i32 %x
}
