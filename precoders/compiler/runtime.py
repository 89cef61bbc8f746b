"""What compiled kernels need of Numba's runtime, in LLVM's language: arrays with a use count.

A block from `malloc` starts with the count and the address of the data, which is aligned to 64
bytes so that no register straddles a cache line. An array never leaves the kernel that made it,
so the count needs no atomic operations. Arguments have no block.
"""

RUNTIME = """
declare ptr @malloc(i64)
declare void @free(ptr)

define ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) noinline {
  %padded = add i64 %size, 80
  %block = call ptr @malloc(i64 %padded)
  %failed = icmp eq ptr %block, null
  br i1 %failed, label %done, label %fill
fill:
  %address = ptrtoint ptr %block to i64
  %past = add i64 %address, 79
  %aligned = and i64 %past, -64
  %slot = getelementptr i64, ptr %block, i64 1
  store i64 1, ptr %block
  store i64 %aligned, ptr %slot
  br label %done
done:
  ret ptr %block
}

define ptr @NRT_MemInfo_data_fast(ptr %block) {
  %slot = getelementptr i64, ptr %block, i64 1
  %data = load ptr, ptr %slot
  ret ptr %data
}

define void @NRT_incref(ptr %block) noinline {
  %foreign = icmp eq ptr %block, null
  br i1 %foreign, label %done, label %count
count:
  %uses = load i64, ptr %block
  %more = add i64 %uses, 1
  store i64 %more, ptr %block
  br label %done
done:
  ret void
}

define void @NRT_decref(ptr %block) noinline {
  %foreign = icmp eq ptr %block, null
  br i1 %foreign, label %done, label %count
count:
  %uses = load i64, ptr %block
  %fewer = sub i64 %uses, 1
  store i64 %fewer, ptr %block
  %unused = icmp eq i64 %fewer, 0
  br i1 %unused, label %release, label %done
release:
  call void @free(ptr %block)
  br label %done
done:
  ret void
}
"""
