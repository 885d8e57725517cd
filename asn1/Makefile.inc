# asn1c decides which files there are, so they are compiled by a loop and not listed. They are not
# our code, and get neither our warnings nor UBSan.

ASN1_LIB = asn1/libh248asn1.a
ASN1_STAMP = asn1/generated/stamp

# -gen-PER is what makes asn1c emit each range and size as data.
$(ASN1_STAMP): asn1/h248.asn1
	$(AM_V_GEN)rm -rf asn1/generated && $(MKDIR_P) asn1/generated
	$(AM_V_at)cp $(srcdir)/asn1/h248.asn1 asn1/generated/
	$(AM_V_at)cd asn1/generated && { \
		"$(ASN1C)" -fcompound-names -fincludes-quoted -gen-PER h248.asn1 >log 2>&1 || \
		{ cat log; exit 1; }; }
	$(AM_V_at)rm asn1/generated/converter-sample.c && touch $@

$(ASN1_LIB): $(ASN1_STAMP)
	$(AM_V_GEN)cd asn1/generated && \
		$(CC) -I. -D_DEFAULT_SOURCE -w $(ASN1_SANITIZER_CFLAGS) $(CFLAGS) -c *.c
	$(AM_V_at)rm -f $@ && $(AR) cr $@ asn1/generated/*.o && $(RANLIB) $@

BUILT_SOURCES += $(ASN1_STAMP)
CLEANFILES += $(ASN1_LIB)
EXTRA_DIST += asn1/h248.asn1

clean-local:
	rm -rf asn1/generated
