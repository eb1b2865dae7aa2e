/* musl has no unwinder, so the tests link gcc's, which asks glibc where a program's frames are
 * described. A static program is one object, so the answer is always the same. */

struct found_object {
    unsigned long long flags;
    void *map_start, *map_end, *link_map, *eh_frame;
};

extern char __GNU_EH_FRAME_HDR[];

int _dl_find_object(void *address, struct found_object *found) {
    (void)address;
    *found = (struct found_object){.eh_frame = __GNU_EH_FRAME_HDR};
    return 0;
}
